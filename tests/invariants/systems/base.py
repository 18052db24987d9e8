"""What the invariants ask of a model, and the parts that several models' studies share."""

from types import MappingProxyType

import numpy as np
import pandas as pd

from tests.invariants.draft import by_year, noise
from tests.invariants.reading import fish, own, total
from tests.models.msvpa.systems import LABELS, MATURITY, RATION, WEIGHT, YEARS

NO_PREDATION = {"predation.suitability": "none"}
F_AGES = {"species.cod.f_ages": [2, 4], "species.sprat.f_ages": [0, 2]}
LATE_SPAWNING = {"species.cod.spawning_time": 0.3, "species.sprat.spawning_time": 0.6}
COUNTING_TIME = 0.5


class System:
    """The defaults suit a model with ages.

    lacks: the keys of `invariant.REFUSALS` that the model must be seen to refuse.
    breaks: the invariants that its predation is documented to break, each with the reason. They run, and must fail.
    """

    lacks, breaks = (), MappingProxyType({})
    catch_table = "catch"
    # The settings that switch predation off, and any of the model's own in place of `invariant.REFUSALS`.
    no_predation, refusals = MappingProxyType(NO_PREDATION), MappingProxyType({})

    def draft(self):
        """The plain study, with predation."""
        raise NotImplementedError

    def follow(self, longer, result, forecast):
        """Give the added year of the draft `longer` the recruits of the first year of `forecast`."""
        raise NotImplementedError

    def add_censuses(self, draft):
        add_censuses(draft)

    def fisheries_catches(self, result):
        """Rows with the `predicted` tonnes of each fishery, in a model that fits its catches."""
        return result.fits.query("kind == 'catch'")

    def halved(self, name, value):
        """A parameter of a fishery that fishes half as hard."""
        return value / 2 if ".f[" in name else value

    def stop_fishing(self, draft):
        draft.tables["catch"]["catch"] = 0.0

    def demand(self, result):
        """The tonnes that each modelled predator needs, by year."""
        rows = fish(result)
        return total(rows, rows["mean"] * rows["ration"] / rows["steps"])[["cod"]]

    def lost(self, result):
        """The tonnes that M2 takes from each stock, by year."""
        rows = fish(result)
        return total(rows, rows["m2"] * rows["mean"] * rows["weight"])

    def caught(self, result):
        rows = fish(result)
        return total(rows, rows["f"] * rows["mean"] * own(rows, "catch_weight"))


def biology():
    """Weights differ by year, so that one taken from the wrong year shows."""
    ages = pd.DataFrame(LABELS, columns=["species", "age"]).assign(weight=WEIGHT, maturity=MATURITY)
    rows = by_year().merge(ages.assign(ration=np.r_[RATION, [np.nan] * 4]), "cross")
    return rows.assign(weight=rows["weight"] * np.exp(0.05 * noise("weight", len(rows))))


def add_fishery(draft, name, species, catch):
    draft.set({f"fleets.{name}": {"species": species, "kind": "fishery"}})
    draft.add("catch", by_year(fleet=name, catch=catch * np.exp(0.2 * noise(name, len(YEARS))), cv=0.1))


def add_censuses(draft):
    """Surveys that see every fish with a catchability of 1: `spawners`, `biomass` and `numbers` of each species."""
    for species, settings in draft.settings["species"].items():
        kinds = {
            "spawners": ("spawning_biomass", settings.get("spawning_time", 0.0)),
            "biomass": ("biomass", 0.0),
            "numbers": ("numbers", COUNTING_TIME),
        }
        for kind, (measures, time) in kinds.items():
            name = f"{species}_{kind}"
            survey = {"species": species, "kind": "survey", "measures": measures, "time": time, "catchability": 1}
            draft.set({f"fleets.{name}": survey})
            draft.add("indices", by_year(fleet=name, value=1e7 if kind == "numbers" else 2e5, cv=0.3))
            # A logistic curve that has long since reached 1, in the models that have one.
            draft.values |= {f"{name}.a50": -100.0, f"{name}.slope": 1.0}


def second_fishery(first=YEARS[0], last=YEARS[-1]):
    """Longlines for old cod, which fish only in these years."""

    def option(draft):
        add_fishery(draft, "longline", "cod", 4000 * np.isin(YEARS, range(first, last + 1)))
        draft.values["longline.a50"] = 4.2

    return option


def discards(draft):
    """Young cod are discarded, more of them in 2003, and those that are landed at age 2 have a weight of their own."""
    rows = [(None, None, 1, None), (None, 1, 0.2, None), (None, 2, 0.7, 0.6), (2003, 1, 0.05, None)]
    draft.add("landed", pd.DataFrame(rows, columns=["year", "age", "share", "weight"]).assign(fleet="trawl"))
