from types import MappingProxyType

import numpy as np
import pandas as pd

from tests.invariants.draft import LAST, Draft, by_year, noise
from tests.invariants.reading import series
from tests.invariants.systems.base import NO_PREDATION, System
from tests.models.msvpa.systems import YEARS

GROWTH = {"cod": {"k": 0.2, "winf": 8.0}, "sprat": {"k": 0.5, "winf": 0.02}}


def _wandering(column, **levels):
    rows = (
        by_year(species=name, **{column: level * np.exp(0.2 * noise(name + column, len(YEARS)))})
        for name, level in levels.items()
    )
    return pd.concat(rows, ignore_index=True)


class Production(System):
    lacks = ("ages", "surveys", "fisheries")
    breaks = MappingProxyType(
        {"prey_lose_what_predators_eat": "As in the thesis, what is eaten is M2 times the biomass of 1 January."}
    )

    def draft(self):
        species = {name: {"growth": growth, "m1": 0.3} for name, growth in GROWTH.items()}
        species["cod"] |= {"prey": ["sprat", "cod"], "other_food": 1e6}
        tables = {
            "biology": _wandering("weight", cod=2.4, sprat=0.006),
            "biomass": _wandering("biomass", cod=2e5, sprat=1e6).assign(cv=0.2),
            "recruitment": _wandering("index", cod=1, sprat=1),
            "fishing": _wandering("f", cod=0.3, sprat=0.2),
        }
        return Draft({"model": "production", "years": [YEARS[0], LAST], "species": species}, tables)

    def follow(self, longer, result, forecast):
        table = longer.tables["recruitment"]
        for name, recruits in series(forecast.projection, "recruit_biomass").iloc[0].items():
            added = (table["species"] == name) & (table["year"] > LAST)
            table.loc[added, "index"] = recruits / longer.values[f"{name}.recruitment_scale"]
        longer.values[f"cod.other_food_deviation[{LAST + 1}]"] = 0.0

    def stop_fishing(self, draft):
        draft.tables["fishing"]["f"] = 0.0

    def _weight(self, result):
        return result.study.tables["biology"].pivot(index="year", columns="species", values="weight")

    def demand(self, result):
        k, winf = GROWTH["cod"].values()
        return (3 * k * (winf / self._weight(result)) ** (1 / 3) * series(result.annual, "biomass"))[["cod"]]

    def _mean_biomass(self, result):
        biomass, f, m1, m2 = (series(result.annual, x) for x in ("biomass", "f", "m1", "m2"))
        growth, weight = pd.DataFrame(GROWTH), self._weight(result)
        feeding = result.parameters.set_index("name")["estimate"][[f"{x}.feeding_level" for x in weight]].to_numpy()
        rate = 3 * growth.loc["k"] * (feeding * (growth.loc["winf"] / weight) ** (1 / 3) - 1) - f - m1 - m2
        usual = result.study.tables["biomass"].groupby("species")["biomass"].median()
        rate -= result.study.settings.get("density_dependence", 0) * (biomass / usual - 1)
        return biomass * np.expm1(rate) / rate

    def lost(self, result):
        return series(result.annual, "m2") * self._mean_biomass(result)

    def caught(self, result):
        return series(result.annual, "f") * self._mean_biomass(result)


def stomachs(draft):
    draft.set({"predation.suitability": "stomachs"})
    for prey, share in (("sprat", 0.3), ("cod", 0.02)):
        draft.add("diet", by_year(predator="cod", prey=prey, proportion=share))


SYSTEM = Production()
OPTIONS = {
    "predation": {"stomachs": stomachs, "alone": NO_PREDATION},
    "fishing": {"effort": {"species.cod.catchability": 0.5}, "f": {}},
}
TOTAL_M = {"species.sprat.m1": None, "species.sprat.m": 0.6}
