import numpy as np
import pandas as pd

from tests.invariants.draft import LAST, Draft, by_year, noise
from tests.invariants.reading import fish, series
from tests.invariants.systems.base import COUNTING_TIME, F_AGES, LATE_SPAWNING, NO_PREDATION, System, biology
from tests.invariants.systems.catch_at_age import EMPTY_STOMACHS, NUMBERS, STOMACHS, seals
from tests.models.msvpa.systems import LABELS, YEARS

AT_AGE = pd.DataFrame(LABELS, columns=["species", "age"]).assign(numbers=NUMBERS)


def at_age(fleet, species, column, share):
    rows = by_year(fleet=fleet).merge(AT_AGE[AT_AGE["species"] == species], "cross")
    values = share * rows["numbers"] * np.exp(0.2 * noise(fleet, len(rows)))
    return rows[["fleet", "year", "age"]].assign(**{column: values})


def add_fishery(draft, name, species, share):
    draft.set({f"fleets.{name}": {"species": species, "kind": "fishery"}})
    draft.add("catch_at_age", at_age(name, species, "catch", share))


class StateSpace(System):
    lacks = ("no fishing",)
    catch_table = "catch_at_age"

    def draft(self):
        species = {"cod": {"ages": [1, 5], "m1": 0.2, "other_food": 1e6}, "sprat": {"ages": [0, 3], "m1": 0.3}}
        stomachs = pd.concat([STOMACHS, EMPTY_STOMACHS.assign(sample_size=50)])
        diet = pd.concat([stomachs.assign(year=year) for year in (2002, 2005)], ignore_index=True)
        settings = {"model": "state_space", "years": [YEARS[0], LAST], "species": species}
        draft = Draft(settings | {"predation": {"suitability": "stomachs"}}, {"biology": biology(), "diet": diet})
        for (name, age), numbers in zip(LABELS, NUMBERS, strict=True):
            cells = (f"{name}.log_numbers[{year},{age}]" for year in YEARS)
            draft.values |= {cell: np.log(numbers) + 0.2 * noise(cell) for cell in cells}
        add_fishery(draft, "trawl", "cod", 0.2)
        add_fishery(draft, "seine", "sprat", 0.15)
        return draft

    def add_censuses(self, draft):
        for species, settings in draft.settings["species"].items():
            survey = {"species": species, "kind": "survey"}
            for kind, measures in (("spawners", "spawning_biomass"), ("biomass", "biomass")):
                draft.set({f"fleets.{species}_{kind}": survey | {"measures": measures}})
                draft.add("indices", by_year(fleet=f"{species}_{kind}", value=2e5))
                draft.values[f"{species}_{kind}.catchability[all]"] = 1.0
            # All ages in one plus group.
            name, first = f"{species}_numbers", settings["ages"][0]
            draft.set({f"fleets.{name}": survey | {"time": COUNTING_TIME, "ages": [first, first], "plus_group": True}})
            draft.add("indices_at_age", by_year(fleet=name, age=first, value=1e7))
            draft.values[f"{name}.catchability[{first}]"] = 1.0

    def stop_fishing(self, draft):
        draft.tables["catch_at_age"]["catch"] = 0.0

    def fisheries_catches(self, result):
        rows = result.fits.query("kind == 'catch_at_age'").astype({"bin": int}).rename(columns={"bin": "age"})
        rows = rows.merge(fish(result), on=["species", "year", "age"])
        weight = rows["catch_weight"] if "catch_weight" in rows else rows["weight"]
        return rows.assign(predicted=rows["predicted"] * weight)

    def halved(self, name, value):
        return value - np.log(2) if ".log_f[" in name else value

    def follow(self, longer, result, forecast):
        for name, rows in fish(result).query(f"year == {LAST}").groupby("species"):
            left = (rows["numbers"] * np.exp(-rows["z"])).to_numpy()
            plus = left[-1] * result.study.settings["species"][name].get("plus_group", True)
            numbers = [series(forecast.projection, "recruits")[name].iloc[0], *left[:-2], left[-2] + plus]
            cells = [f"{name}.log_numbers[{LAST + 1},{age}]" for age in rows["age"]]
            longer.values |= dict(zip(cells, np.log(numbers).tolist(), strict=True))


def longlines(draft):
    """For old cod alone, and closed at first."""
    add_fishery(draft, "longline", "cod", 0.05)
    catch = draft.tables["catch_at_age"]
    catch.loc[(catch["fleet"] == "longline") & (catch["year"] < 2002), "catch"] = 0.0
    draft.tables["catch_at_age"] = catch[(catch["fleet"] != "longline") | (catch["age"] > 2)]


def catch_weights(draft):
    table = draft.tables["biology"]
    table["catch_weight"] = table["weight"] * (1.4 - 0.05 * table["age"])


SYSTEM = StateSpace()
OPTIONS = {
    "fleets": {
        "longlines": longlines,
        "coupled": {"fleets.trawl.f_groups": [[3, 5]], "fleets.trawl.f_steps": "equal_correlation"},
        "ar1_errors": {"fleets.trawl.errors": "ar1", "fleets.seine.f_steps": "independent"},
    },
    "f": {"f_ages": F_AGES, "largest_f": {}},
    "spawning time": {"late_spawning": LATE_SPAWNING, "january": {}},
    "weights": {"catch_weights": catch_weights, "stock_weights": {}},
    "recruitment": {
        "beverton_holt": {"species.cod.recruitment": "beverton_holt", "species.sprat.recruitment": "beverton_holt"},
        "ricker": {"species.cod.recruitment": "ricker", "species.sprat.recruitment": "hockey_stick"},
        "no_plus_group": {"species.sprat.plus_group": False, "species.cod.recruitment": "constant"},
    },
    "predation": {"seals": seals, "alone": NO_PREDATION, "lognormal": {"predation.suitability": "lognormal"}},
}
