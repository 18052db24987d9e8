"""Numbers that are each allowed, but too large or too small beside one another: a likely slip of units.

Every model is checked alike, on whichever of these keys and tables it has. The limits are far outside real stocks.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.sheets.review import SETTINGS, Review

Tables = Mapping[str, pd.DataFrame]

# Rates per year, and spreads, above which a percentage is the likelier reading.
LARGEST = {"m1": 5.0, "m": 5.0, "terminal_f": 5.0, "growth.k": 10.0, "growth.cv": 1.0, "recruitment.sigma": 4.0}
LARGEST_M1_AT_ANY_AGE = 12.0
# A year's food in body weights.
LIKELY_RATION = (0.03, 100.0)
# Fulton's condition factor, 100 g / cm^3: about 1 for a cod and 0.1 for an eel.
LIKELY_CONDITION = (0.01, 30.0)
# Pauly and Munro's log10(k linf^2): 2 for an anchovy, 3 for a hake and 4 for a tuna. Lengths in mm add 2.
LARGEST_GROWTH_INDEX = 4.1
# The longest fish sampled, and a fleet's typical one, as shares of linf.
LIKELY_LENGTH = (0.15, 1.6)
# What an absolute index sees, in years of catch.
LIKELY_STOCK = (0.1, 700.0)
# Other food, in years of the catch of all the study's species, and at least of the predator's own.
LIKELY_OTHER_FOOD = (0.03, 3000.0)
LEAST_OTHER_FOOD = 0.5
# For rough conversions between numbers, biomass and catch.
USUAL_F, USUAL_Z = 0.2, 0.4


def _rows(data: Tables, table: str, column: str, *names: str) -> pd.DataFrame:
    frame = data.get(table, pd.DataFrame())
    return frame[frame[column].isin(names)] if column in frame else pd.DataFrame()


def _setting(section: Any, dotted: str) -> Any:
    for key in dotted.split("."):
        section = getattr(section, key, None)
    return section


class _Species:
    """The rough size of one species' fish and of its catch."""

    def __init__(self, name: str, settings: Any, data: Tables, review: Review) -> None:
        self.name, self.settings, self.data, self.review = name, settings, data, review
        self.own, self.biology = settings.species[name], _rows(data, "biology", "species", name)
        self.fleets = {x: fleet for x, fleet in getattr(settings, "fleets", {}).items() if fleet.species == name}
        self.linf = (_setting(self.own, "growth.linf") or np.nan) * settings.units.factor("length")
        self.weight = self._weight_by_age()
        self.catch = self._usual_catch()

    def _length_at(self, ages: Any) -> Any:
        return self.linf * np.maximum(-np.expm1(-self.own.growth.k * (ages + 0.5 - self.own.growth.t0)), 1e-3)

    def _weight_by_age(self) -> pd.Series:
        if "age" in self.biology and self.biology["weight"].notna().any():
            return self.biology.groupby("age")["weight"].median().dropna()
        if (shape := _setting(self.own, "length_weight")) and self.own.growth:
            ages = np.arange(self.own.ages[0], self.own.ages[1] + 1)
            return pd.Series(shape.a * self._length_at(ages) ** shape.b / 1000, ages)
        return pd.Series([], dtype=float)

    def _weighed_by_growth(self) -> bool:
        """Then weight follows a wrong linf, and cannot show it up."""
        return _setting(self.own, "length_weight") is not None

    def _usual_catch(self) -> float:
        """Tonnes in a year of active fishing, or NaN."""
        if len(rows := _rows(self.data, "catch_at_age", "species", self.name)):
            tonnes = rows["catch"] * rows["age"].map(self.weight).astype(float)
        elif len(rows := _rows(self.data, "catch_at_age", "fleet", *self.fleets)):
            tonnes = rows["numbers" if "numbers" in rows else "catch"] * rows["age"].map(self.weight).astype(float)
        elif len(rows := _rows(self.data, "catch", "fleet", *self.fleets)):
            counted = [x for x, fleet in self.fleets.items() if _setting(fleet, "catch_measures") == "numbers"]
            tonnes = rows["catch"] * np.where(rows["fleet"].isin(counted), self.weight.median(), 1.0)
        else:
            stock = [_rows(self.data, table, "species", self.name) for table in ("biomass", "given_biomass")]
            return USUAL_F * max((float(x["biomass"].median()) for x in stock if len(x)), default=np.nan)
        totals = tonnes.groupby(rows["year"].to_numpy(float, na_value=0)).sum()
        return float(totals[totals > 0].quantile(0.75))

    def check_rates(self) -> None:
        for key, most in LARGEST.items():
            if isinstance(value := _setting(self.own, key), float) and value > most:
                cause = f"{value:g} is far above any stock's; if {value:g}% is meant, write {value / 100:g}."
                self.review.warn(SETTINGS, f"species.{self.name}.{key}: {cause}")
        if isinstance(column := _setting(self.own, "m1"), str) and column in self.biology:
            m1 = self.biology[column].dropna()
            if m1.median() > LARGEST["m1"] or m1.max() > LARGEST_M1_AT_ANY_AGE:
                cause = f"an M1 of {m1.max():g} a year leaves no {self.name}; if {m1.max():g}% is meant, write"
                self.review.warn("biology", f"{cause} {m1.max() / 100:g}.", m1.idxmax(), column)

    def check_lengths(self) -> None:
        rows = _rows(self.data, "length_compositions", "fleet", *self.fleets)
        if np.isnan(self.linf) or not hasattr(self.own.growth, "t0"):
            return
        linf = f"species.{self.name}.growth.linf is {self.linf:g} cm"
        mend = "One may be in mm and the other in cm; give both in the unit of units.length."
        for fleet, own in rows.groupby("fleet") if len(rows) else ():
            mean = np.average(own["length"], weights=own["value"])
            if mean > LIKELY_LENGTH[1] * self.linf or rows["length"].max() < LIKELY_LENGTH[0] * self.linf:
                cause = f"the lengths of {fleet} average {mean:.3g} cm, but {linf}. {mend}"
                self.review.warn("length_compositions", cause, column="length")
                return
        if np.log10(self.own.growth.k * self.linf**2) > LARGEST_GROWTH_INDEX and self._weighed_by_growth():
            cause = f"hardly any fish grows to {self.linf:g} cm with a k of {self.own.growth.k:g}"
            self.review.warn(
                SETTINGS, f'species.{self.name}.growth.linf: {cause}. If that is mm, set units.length = "mm".'
            )
        elif len(self.weight):
            age, weight = self.weight.index[-1], self.weight.iloc[-1]
            length = self._length_at(age)
            if not LIKELY_CONDITION[0] < 1e5 * weight / length**3 < LIKELY_CONDITION[1]:
                cause = f"at age {age}, {self.name} is {length:.3g} cm long and weighs {weight:.3g} kg. Check that linf"
                mend = "follows units.length, and is not mm for cm, and that weight follows units.weight, not g for kg."
                self.review.warn(SETTINGS, f"species.{self.name}.growth.linf: {cause} {mend}")

    def check_ration(self) -> None:
        if "ration" in self.biology:
            weight = self.biology["weight"].fillna(self.biology["age"].map(self.weight).astype(float))
            _check_ration("biology", self.name, self.biology["ration"] / weight, self.review)

    def check_absolute_indices(self) -> None:
        for name, fleet in self.fleets.items():
            rows = _rows(self.data, "indices", "fleet", name)
            if rows.empty or not isinstance(_setting(fleet, "catchability"), float) or self.weight.empty:
                continue
            stock = rows["value"].median() / fleet.catchability
            if fleet.measures == "numbers":
                seen = self.weight.loc[fleet.min_age or 0 : getattr(fleet, "max_age", None)]
                stock *= np.average(seen, weights=np.exp(-USUAL_Z * np.arange(len(seen)))) if len(seen) else np.nan
            unit = f"units.{'numbers' if fleet.measures == 'numbers' else 'biomass'}"
            mend = f"check the units. Its catchability is fixed, so its values must be in the unit of {unit}."
            if stock > LIKELY_STOCK[1] * self.catch:
                cause = f"{name} sees {stock / self.catch:,.0f} times the usual catch of {self.name}"
                self.review.warn("indices", f"{cause}; {mend}", column="value")
            elif stock < LIKELY_STOCK[0] * self.catch and _sees_the_catch(fleet, self.own):
                cause = f"the catch of {self.name} is {self.catch / stock:,.0f} times the biomass that {name} sees"
                self.review.warn("indices", f"{cause}; {mend}", column="value")


def _sees_the_catch(fleet: Any, species: Any) -> bool:
    """An index of a few ages may truly be far below the catch."""
    last = getattr(fleet, "max_age", None)
    return (fleet.min_age or 0) <= sum(species.ages) / 2 and (last is None or last >= sum(species.ages) / 2)


def _check_ration(table: str, name: str, in_body_weights: pd.Series, review: Review) -> None:
    typical = in_body_weights[in_body_weights > 0].median()
    if typical < LIKELY_RATION[0] or typical > LIKELY_RATION[1]:
        slip = "in grams beside weights in kg" if typical > 1 else "for a day, or in kg beside weights in grams"
        cause = f"{name} eats {typical:,.4g} times its weight in a year. Is the ration {slip}?"
        review.warn(table, f"{cause} It is for a year, in the unit of units.weight.", column="ration")


def _check_other_food(settings: Any, catches: dict[str, float], review: Review) -> None:
    total = np.nansum(list(catches.values())) or np.nan
    for section in ("species", "outside_predators"):
        for name, eater in getattr(settings, section, {}).items():
            tonnes = (_setting(eater, "other_food") or np.nan) * settings.units.factor("biomass")
            scant = tonnes < LEAST_OTHER_FOOD * catches.get(name, 0) or tonnes < LIKELY_OTHER_FOOD[0] * total
            if scant or tonnes > LIKELY_OTHER_FOOD[1] * total:
                size = "very little" if scant else "a great deal"
                cause = f"{tonnes:,.0f} t is {size} for stocks that yield about {total:,.0f} t"
                mend = "It may be 1,000 times off; it is a biomass, in the unit of units.biomass."
                review.warn(SETTINGS, f"{section}.{name}.other_food: {cause} a year. {mend}")


def warn_of_scales(settings: Any, data: Tables, review: Review) -> None:
    """`data` has passed its model's checks, and is in standard units."""
    species = [_Species(name, settings, data, review) for name in settings.names("species")]
    for one in species:
        one.check_rates()
        one.check_lengths()
        one.check_ration()
        one.check_absolute_indices()
    for name, rows in data["outside_predators"].groupby("predator") if "outside_predators" in data else ():
        _check_ration("outside_predators", str(name), rows["ration"] / rows["weight"], review)
    if _setting(settings, "predation.suitability") != "none":
        _check_other_food(settings, {one.name: one.catch for one in species}, review)
