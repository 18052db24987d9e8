from types import MappingProxyType

import numpy as np
import pandas as pd

from tests.invariants.draft import LAST, Draft, by_year, noise
from tests.invariants.reading import fish, series, total
from tests.invariants.systems.base import F_AGES, LATE_SPAWNING, System, biology
from tests.invariants.systems.catch_at_age import NUMBERS
from tests.models.msvpa.systems import LABELS, YEARS

SEASONS = pd.DataFrame({"season": [1, 2, 3]})
NO_PREDATION = {"predation.enabled": False}
LANDED_OVER_STOCK = 1.3
STOMACHS = pd.DataFrame(
    [
        (40, "sprat", 8, 0.2),
        (40, "sprat", 12, 0.1),
        (40, "other", None, 0.7),
        (70, "sprat", 12, 0.3),
        (70, "cod", 20, 0.1),
        (70, "other", None, 0.6),
    ],
    columns=["predator_length", "prey", "prey_length", "proportion"],
).assign(predator="cod", year=2002, season=3, sample_size=30)
KEYS = pd.DataFrame(
    [("sprat", 0, 8, 1), ("sprat", 1, 8, 0.4), ("sprat", 1, 12, 0.6), ("sprat", 2, 12, 1), ("cod", 1, 20, 0.9)],
    columns=["species", "age", "length", "probability"],
)


def add_fishery(draft, name, species, ages, **settings):
    draft.set({f"fleets.{name}": {"species": species, "kind": "fishery", "ages": ages, **settings}})
    cells = (
        by_year(fleet=name).merge(SEASONS, "cross").merge(pd.DataFrame({"age": range(ages[0], ages[1] + 1)}), "cross")
    )
    draft.add("catch_at_age", cells.assign(numbers=1e3 * np.exp(noise(name, len(cells)))))


class Seasonal(System):
    """Its catches and surveys are numbers at age. tests/models/seasonal holds what those must satisfy."""

    lacks, no_predation = ("surveys", "fisheries"), MappingProxyType(NO_PREDATION)
    refusals = MappingProxyType(
        {
            "surveys": ({"fleets.acoustic": {"species": "cod", "kind": "survey", "measures": "biomass"}}, "measures"),
            "fisheries": ({"fleets.trawl.selectivity": "logistic"}, "selectivity"),
        }
    )

    def draft(self):
        shape = {"length_weight": {"a": 0.01, "b": 3}}
        species = {"cod": {"ages": [1, 5], "m1": 0.2, **shape}, "sprat": {"ages": [0, 3], "m1": 0.3, **shape}}
        settings = {"model": "seasonal", "years": [YEARS[0], LAST], "seasons": 3, "species": species}
        settings["predators"] = {"cod": {"other_food": 1e6, "size_limits": "none", "largest_prey": 0.2}}
        draft = Draft(settings, {"biology": biology(), "stomachs": STOMACHS.copy(), "age_length": KEYS.copy()})
        for (name, age), numbers in zip(LABELS, NUMBERS, strict=True):
            if age > species[name]["ages"][0]:
                draft.values[f"{name}.initial_numbers[{age}]"] = numbers
                continue
            draft.values |= {f"{name}.recruits[{y}]": numbers * np.exp(0.3 * noise(f"{name}{y}")) for y in YEARS}
            draft.values |= {f"{name}.median_recruits": numbers, f"{name}.recruitment_sigma": 0.3}
            ssb = {"cod": 1e5, "sprat": 4e5}[name]
            draft.values |= {f"{name}.recruits_per_tonne": 2 * numbers / ssb, f"{name}.density_dependence": 0.7}
        draft.values |= {"cod.vulnerability[sprat]": 0.5, "cod.vulnerability[cod]": 0.5}
        add_fishery(draft, "trawl", "cod", [1, 5], plateau_age=3)
        add_fishery(draft, "seine", "sprat", [1, 3], catch="by_year")
        return draft

    def stop_fishing(self, draft):
        draft.tables["catch_at_age"]["numbers"] = 0.0

    def demand(self, result):
        rows = fish(result)
        inside = rows["inside"].fillna(1) if "inside" in rows else 1
        return total(rows, inside * rows["mean"] * rows["ration"] / rows["steps"])[["cod"]]

    def caught(self, result):
        heavier = LANDED_OVER_STOCK if "fleet_weights" in result.study.tables else 1
        return super().caught(result) * pd.Series({"cod": 1, "sprat": heavier})

    def follow(self, longer, result, forecast):
        for name, recruits in series(forecast.projection, "recruits").iloc[0].items():
            longer.values[f"{name}.recruits[{LAST + 1}]"] = recruits


def fleet_weights(draft):
    rows = draft.tables["biology"].query("species == 'sprat' and age > 0")
    draft.add("fleet_weights", rows[["year", "age"]].assign(fleet="seine", weight=LANDED_OVER_STOCK * rows["weight"]))


def longline(draft):
    add_fishery(draft, "longline", "cod", [3, 5], blocks=[2004], season_groups=[4])
    draft.tables["catch_at_age"] = draft.tables["catch_at_age"].query("fleet != 'longline' or season != 2")
    draft.add("closures", pd.DataFrame({"fleet": ["longline"], "season": 2}))


def partly_outside(draft):
    draft.tables["biology"]["inside"] = 0.9 - 0.1 * draft.tables["biology"]["age"]
    draft.add("overlap", pd.DataFrame({"predator": ["cod"], "prey": "sprat", "season": 2, "overlap": 0.4}))


def curves(cod, sprat):
    return {
        "species.cod.recruitment": {"form": cod, **_unit(cod, 1e5)},
        "species.sprat.recruitment": {"form": sprat, **_unit(sprat, 4e5)},
    }


def _unit(form, ssb):
    return {"breakpoint": ssb / 2} if form == "hockey_stick" else {"ssb_unit": ssb}


def late_recruits(draft):
    draft.set({"species.sprat.recruit_season": 3} | LATE_SPAWNING)


SMS = {
    "predation": {"numbers": "start", "outside_area": "same_m2", "diets": "unscaled", "trace_other_food": "unscored"}
}
SMS_BREAKS = {"predators_eat_their_ration": "M2 is set by the opening numbers, and falls on the smaller mean ones."}
SYSTEM = Seasonal()
OPTIONS = {
    "fleets": {"longline": longline, "fleet_weights": fleet_weights},
    "f": {"f_ages": F_AGES | {"species.sprat.f_ages": [1, 2]}, "largest_f": {}},
    "timing": {"late_recruits": late_recruits, "january": {}},
    "recruitment": {
        "ricker": curves("ricker", "beverton_holt"),
        "hockey_stick": curves("hockey_stick", "hockey_stick"),
        "no_plus_group": {"species.sprat.plus_group": False},
    },
    "predation": {
        "partly_outside": partly_outside,
        "alone": NO_PREDATION,
        "by_size": {"predators.cod.size_preference": "lognormal", "predators.cod.other_food_by_size": True},
    },
}
