import numpy as np
import pandas as pd

from tests.invariants.draft import LAST, Draft, by_year, noise
from tests.invariants.reading import series
from tests.invariants.systems.base import (
    F_AGES,
    LATE_SPAWNING,
    NO_PREDATION,
    System,
    add_fishery,
    biology,
    second_fishery,
)
from tests.models.msvpa.systems import LABELS, YEARS

NUMBERS = [9e4, 5e4, 2e4, 1e4, 6e3, 6e7, 3e7, 1e7, 4e6]
LANDED_OVER_STOCK = 1.3
STOMACHS = pd.DataFrame(
    [(3, "sprat", 0, 0.15), (3, "sprat", 1, 0.1), (4, "sprat", 1, 0.2), (5, "sprat", 2, 0.15), (5, "cod", 1, 0.01)],
    columns=["predator_age", "prey", "prey_age", "proportion"],
).assign(predator="cod", sample_size=50)
EMPTY_STOMACHS = pd.DataFrame({"predator": "cod", "predator_age": [1, 2], "prey": "other", "proportion": 1.0})


class CatchAtAge(System):
    def draft(self):
        species = {"cod": {"ages": [1, 5], "m1": 0.2, "other_food": 1e6}, "sprat": {"ages": [0, 3], "m1": 0.3}}
        stomachs = pd.concat([STOMACHS, EMPTY_STOMACHS.assign(sample_size=50)])
        diet = pd.concat([stomachs.assign(year=year) for year in (2002, 2005)], ignore_index=True)
        settings = {"model": "catch_at_age", "years": [YEARS[0], LAST], "species": species}
        draft = Draft(settings, {"biology": biology(), "diet": diet})
        for (name, age), numbers in zip(LABELS, NUMBERS, strict=True):
            if age > species[name]["ages"][0]:
                draft.values[f"{name}.initial_numbers[{age}]"] = numbers
                continue
            draft.values |= {f"{name}.recruits[{y}]": numbers * np.exp(0.3 * noise(f"{name}{y}")) for y in YEARS}
            draft.values |= {f"{name}.{level}_recruits": numbers for level in ("mean", "unfished")}
        for fleet, name, catch in (("trawl", "cod", 3e4), ("seine", "sprat", 6e4)):
            add_fishery(draft, fleet, name, catch)
            draft.values |= {f"{fleet}.f[{year}]": 0.3 * np.exp(0.3 * noise(f"{fleet}{year}")) for year in YEARS}
        ages = by_year(fleet="trawl", sample_size=50).merge(pd.DataFrame({"age": range(1, 6)}), "cross")
        draft.add("age_compositions", ages.assign(value=np.exp(noise("ages", len(ages)))))
        return draft

    def caught(self, result):
        heavier = LANDED_OVER_STOCK if "fleet_weights" in result.study.tables else 1
        return super().caught(result) * pd.Series({"cod": 1, "sprat": heavier})

    def follow(self, longer, result, forecast):
        for name, recruits in series(forecast.projection, "recruits").iloc[0].items():
            longer.values[f"{name}.recruits[{LAST + 1}]"] = recruits


def given_selectivity(draft):
    draft.set({"fleets.trawl.selectivity": "given"})
    draft.add("selectivity", pd.DataFrame({"fleet": "trawl", "age": range(1, 6), "selectivity": [0.1, 0.9, 1.6, 1, 0]}))


def shared_selectivity(draft):
    second_fishery()(draft)
    draft.set({"fleets.longline.selectivity": {"form": "shared", "fleet": "trawl"}})


def spawning_weights(draft):
    table = draft.tables["biology"]
    table["spawning_weight"] = table["weight"] * (0.5 + 0.05 * table["age"])


def fleet_weights(draft):
    rows = draft.tables["biology"].query("species == 'sprat'")
    draft.add("fleet_weights", rows[["year", "age"]].assign(fleet="seine", weight=LANDED_OVER_STOCK * rows["weight"]))


def seals(draft):
    draft.set({"outside_predators.seal.other_food": 1e6})
    draft.add("outside_predators", by_year(predator="seal", numbers=np.linspace(10, 30, len(YEARS)), ration=500))
    meal = {"year": 2002, "predator": "seal", "predator_age": 0, "prey": "cod", "prey_age": 2, "proportion": 0.2}
    draft.add("diet", pd.DataFrame([meal]).assign(sample_size=50))


RANDOM_EFFECTS = {
    "random_effects": True,
    "species.cod.recruitment.correlation": "estimate",
    "species.sprat.m1_terms.drift": {"form": "walk", "ages": [1, 3], "years": [2001, 2004]},
}


def two_sexes(draft):
    """Male cod are lighter, eat less, die sooner and are caught at other ages."""
    draft.set({"species.cod.sexes": 2, "species.cod.female_share": 0.4, "fleets.trawl.selectivity.by_sex": True})
    draft.set({"species.cod.m1_terms.males": {"form": "extra", "sex": "male"}})
    rows = draft.tables["biology"]
    rows["sex"], males = np.where(rows["species"] == "cod", "female", "both"), rows[rows["species"] == "cod"]
    draft.add("biology", males.assign(sex="male", weight=0.7 * males["weight"], ration=0.6 * males["ration"]))


DRIFTING = {
    "fleets.trawl.selectivity": {"form": "increments", "flat_from": 4, "deviations": {"increments": {"sd": 0.3}}},
    "fleets.seine.selectivity": {
        "form": "descending_logistic",
        "scale": [0, 1],
        "deviations": {"descending_a50": "walk"},
    },
}
SYSTEM = CatchAtAge()
OPTIONS = {
    "selectivity": {
        "domed": {"fleets.trawl.selectivity": "double_logistic"},
        "free": {"fleets.trawl.selectivity": "free"},
        "given": given_selectivity,
        "blocks": {"fleets.trawl.selectivity.blocks": [2004]},
        "walk": {"fleets.trawl.selectivity.walk_sd": 0.2},
    },
    "fleets": {
        "late": second_fishery(first=2004),
        "shared": shared_selectivity,
        "closed": second_fishery(last=2004),
        "fleet_weights": fleet_weights,
    },
    "f": {"f_ages": F_AGES, "largest_f": {}},
    "spawning time": {"late_spawning": LATE_SPAWNING, "january": {}},
    "spawning weight": {"spawning_weights": spawning_weights, "stock_weights": {}},
    "recruitment": {
        "beverton_holt": {"species.cod.recruitment": "beverton_holt", "species.sprat.recruitment": "beverton_holt"},
        "random_effects": RANDOM_EFFECTS,
        "ricker": {"species.cod.recruitment": "ricker"},
        "no_plus_group": {"species.sprat.plus_group": False},
        "extra_m1": {"species.sprat.m1_terms.bloom": {"form": "extra", "years": [2002, 2004]}},
    },
    "predation": {
        "seals": seals,
        "alone": NO_PREDATION,
        "type_3": {"predation.response": "type_3"},
        "lognormal": {"predation.suitability": "lognormal"},
        "free_suitability": {"predation.suitability": "free"},
    },
}
