import pandas as pd

from tests.invariants.draft import LAST, Draft
from tests.invariants.reading import fish, total
from tests.invariants.systems.base import F_AGES, LATE_SPAWNING, NO_PREDATION, System, biology

EATEN_BY_A_COD = 40.0
CATCH = [4e3, 9e3, 6e3, 3e3, 2e3, 5e5, 4e6, 2e6, 8e5]


class Pseudocohort(System):
    lacks = ("forecast", "peels", "surveys", "fisheries", "no fishing")

    def draft(self):
        ages = biology().query(f"year == {LAST}").drop(columns=["year", "ration"])
        species = {
            "cod": {"ages": [1, 5], "m1": 0.2, "terminal_f": 0.5},
            "sprat": {"ages": [0, 3], "m1": 0.3, "terminal_f": 0.4},
        }
        meals = {"predator": "cod", "predator_age": [3, 4], "prey": "sprat", "prey_age": 1, "eaten": EATEN_BY_A_COD}
        settings = {"model": "pseudocohort", "years": [LAST, LAST], "species": species}
        tables = {"biology": ages, "catch_at_age": ages[["species", "age"]].assign(catch=CATCH)}
        return Draft(settings, tables | {"predation": pd.DataFrame(meals)})

    def stop_fishing(self, draft):
        draft.tables["catch_at_age"]["catch"] = 0.0

    def demand(self, result):
        rows = fish(result)
        meal = EATEN_BY_A_COD * rows.query("species == 'sprat' and age == 1")["weight"].item()
        return total(rows, meal * rows["mean"] * rows["age"].isin([3, 4]))[["cod"]]


SYSTEM = Pseudocohort()
OPTIONS = {
    "predation": {"no_plus_group": {"species.sprat.plus_group": False}, "alone": NO_PREDATION},
    "f": {"f_ages": F_AGES, "largest_f": {}},
    "spawning time": {"late_spawning": LATE_SPAWNING},
}
