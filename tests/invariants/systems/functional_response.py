import numpy as np
import pandas as pd

from tests.invariants.draft import LAST, Draft, by_year
from tests.invariants.reading import fish, series, total
from tests.invariants.systems.base import F_AGES, NO_PREDATION, System, add_fishery, second_fishery
from tests.models.msvpa.systems import YEARS

GROWTH = {
    "cod": {"linf": 100, "k": 0.25, "t0": -0.3, "cv": 0.1},
    "sprat": {"linf": 20, "k": 0.6, "t0": -0.3, "cv": 0.1},
}


class FunctionalResponse(System):
    def draft(self):
        recruitment = {"sigma": 0.3, "years": [2002, 2005]}
        species = {
            x: {"ages": [0, 4], "m1": 0.3, "growth": GROWTH[x], "recruitment": dict(recruitment)} for x in GROWTH
        }
        species["cod"]["eats"] = ["sprat"]
        settings = {"model": "functional_response", "years": [YEARS[0], LAST], "steps_per_year": 1, "species": species}
        draft, ages = Draft(settings, {}), np.arange(5)
        for name, growth in GROWTH.items():
            weight = 1e-5 * (growth["linf"] * -np.expm1(-growth["k"] * (ages + 0.8))) ** 3
            rows = {"species": name, "age": ages, "weight": weight, "maturity": [0, 0.3, 0.8, 1, 1]}
            draft.add("biology", pd.DataFrame(rows))
        diet = {"predator": "cod", "length": [20, 50], "prey": "sprat", "proportion": 0.3, "se": 0.1}
        draft.add("diet_by_length", pd.DataFrame(diet).assign(year=2003))
        add_fishery(draft, "trawl", "cod", 3e4)
        add_fishery(draft, "seine", "sprat", 6e4)
        draft.values |= {"cod.unfished_ssb": 4e5, "sprat.unfished_ssb": 9e5, "cod.attack_rate[sprat]": 0.05}
        draft.values["cod.preference_peak[sprat]"] = 0.3
        return draft

    def follow(self, longer, result, forecast):
        """Recruits follow their curve in both. The model is told its F through the catch."""
        table = longer.tables["catch"]
        added = table["year"] > LAST
        table.loc[added, "catch"] = table["fleet"].map(series(forecast.projection_fleets, "catch", "fleet").iloc[0])

    def demand(self, result):
        rations = result.daily_ration.rename(columns={"predator": "species", "predator_age": "age"})
        rows = fish(result).merge(rations, on=["species", "year", "age"])
        return total(rows, rows["numbers"] * rows["weight"] * rows["percent"] * 3.65)


def seals(draft):
    draft.set({"outside_predators.seal.prey.cod": {"ages": [0, 2], "m2": 0.1}})
    draft.add("predator_abundance", by_year(predator="seal", abundance=np.linspace(0.5, 1.5, len(YEARS))))


SYSTEM = FunctionalResponse()
OPTIONS = {
    "predation": {
        "seals": seals,
        "alone": NO_PREDATION,
        "type_3": {"predation.response": "type_3"},
    },
    "selectivity": {
        "domed": {"fleets.trawl.selectivity": "double_logistic"},
        "blocks": {"fleets.trawl.selectivity.blocks": [2004]},
    },
    "fleets": {"late": second_fishery(first=2004), "closed": second_fishery(last=2004)},
    "f": {"f_ages": F_AGES, "largest_f": {}},
    "recruitment": {"beverton_holt": {}, "ricker": {"species.cod.recruitment.form": "ricker"}},
}
