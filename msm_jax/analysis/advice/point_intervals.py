"""Intervals of reference points by the delta method.

Each point's Fs are the root of as many conditions, such as a slope of 0. The implicit function theorem then tells how
they move with the parameters, and every other figure moves both with the parameters and with them.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.equilibrium import Settled
from msm_jax.analysis.advice.equilibrium_gradients import gradients
from msm_jax.analysis.advice.optimal_f import TENTH
from msm_jax.analysis.advice.points import QUANTITIES, Found, Points
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.errors import listed
from msm_jax.inference.laplace.normal import variances
from msm_jax.result import Result
from msm_jax.results.named_points import POINTS
from msm_jax.results.tables import from_standard_error

# The gradient of a slope is the difference of two exact gradients, this share of F to either side.
STEP = 2e-3
FIRST_F = 1e-4
NO_F, ON_FLOOR, NO_ERROR = 1e-7, 1e-4, 1e-7

Sum = Mapping[str, np.ndarray]


class Linearised:
    """Gradients have a column for each parameter, and then one for each species' F."""

    def __init__(self, points: Points) -> None:
        self.points, self.system = points, points.system
        self.count, self.each = len(self.system.theta), np.eye(len(points.species))
        self.of_f = np.pad(self.each, ((0, 0), (self.count, 0)))

    @cached_property
    def _of_outset(self) -> np.ndarray:
        """Of the last year's F, and of the unfished sizes. Neither moves with the F of a point."""
        sums = [{"current": own} for own in self.each]
        current = gradients(self.system, self.points.found[0].at, sums)
        unfished = gradients(self.system, self.points.unfished, [{"size": own} for own in self.each])
        return np.pad(np.stack([current, unfished])[..., : self.count], ((0, 0), (0, 0), (0, len(self.each))))

    def _of(self, f: np.ndarray, what: Sum, held: np.ndarray | None = None) -> np.ndarray:
        return gradients(self.system, self.system.at(f, (), held), [what])[0]

    def _of_slope(self, f: np.ndarray, species: int, what: Sum, held: np.ndarray | None = None) -> np.ndarray:
        step = STEP * f[species]
        above, below = (self._of(f + sign * step * self.each[species], what, held) for sign in (1, -1))
        return (above - below) / (2 * step)

    def _of_own_condition(self, name: str, f: np.ndarray, species: int) -> np.ndarray:
        own = self.each[species]
        if name == "spr":
            return self._of(f, {"spr": own})
        held = (own > 0) & (name in ("fmax", "f0.1"))
        gradient = self._of_slope(f, species, {"yield": own}, held)
        if name == "f0.1":
            first = self._of(np.where(own > 0, FIRST_F, f), {"yield": own}, held) / FIRST_F
            gradient -= TENTH * first * (1 - self.of_f[species])
        return gradient

    def _of_bounds(self, point: Settled) -> tuple[np.ndarray, list[int]]:
        """Conditions that keep every F where it is, and the species whose F is on no bound."""
        conditions, capped = self.of_f.copy(), self.points.capped(point)
        for i in np.flatnonzero(capped & self.points.goals.annual):
            conditions[i] = self._of(point.f, {"annual_f": self.each[i]})
        return conditions, np.flatnonzero(~capped & (point.f > NO_F)).tolist()

    def _of_joint(self, point: Settled) -> np.ndarray:
        """The optimum's conditions, with a further row and column for the multiplier of each floor that binds."""
        (conditions, free), least, prices = self._of_bounds(point), self.points.least_size, self.points.goals.prices
        floored = np.flatnonzero((least > 0) & (point.year["size"] < least * (1 + ON_FLOOR)))
        sums = [{"yield": prices}, *({"size": own} for own in self.each[floored])]
        of_value, of_sizes = np.split(gradients(self.system, point, sums), [1])
        pulls = of_sizes[:, self.count :].T * np.isin(np.arange(len(least)), free)[:, None]
        if not np.isfinite(pulls).all():
            return conditions * np.nan
        multipliers = np.linalg.lstsq(pulls, -of_value[0, self.count :], rcond=None)[0]
        for i in free:
            conditions[i] = self._of_slope(point.f, i, {"yield": prices, "size": multipliers @ self.each[floored]})
        floors = of_sizes - self.points.goals.floor * self._of_outset[1][floored]
        return np.block([[conditions, pulls], [floors, np.zeros((len(floored), len(floored)))]])

    def _of_conditions(self, found: Found) -> np.ndarray:
        if found.name == "joint":
            return self._of_joint(found.at)
        if found.name == "nash":
            conditions, own = self._of_bounds(found.at)
        else:
            conditions = self.of_f - (0 if found.name == "unfished" else self._of_outset[0])
            own = [] if found.only is None else [found.only]
        for i in own:
            conditions[i] = self._of_own_condition(found.name, found.at.f, i)
        return conditions

    def figures(self, found: Found) -> Iterator[tuple[int, str, float, np.ndarray]]:
        """Each species' figures at a point, with their whole gradients by the parameters."""
        conditions, point = self._of_conditions(found), found.at
        conditions = conditions / np.abs(conditions[:, self.count :]).max(axis=1, keepdims=True)
        try:
            f_moves = -np.linalg.solve(conditions[:, self.count :], conditions[:, : self.count])[: len(self.each)]
        except np.linalg.LinAlgError:
            f_moves = np.full((len(self.each), self.count), np.nan)
        values, names = self.points.figures(point.f, point.year), [x for x in QUANTITIES if x in point.year]
        names += ["annual_f", "spr", "yield"]
        species = range(len(self.each)) if found.only is None else [found.only]
        direct = gradients(self.system, point, [{name: self.each[i]} for i in species for name in names])
        whole = direct[:, : self.count] + direct[:, self.count :] @ f_moves
        for i, rows in zip(species, np.split(whole, len(species)), strict=True):
            of = dict(zip(names, rows, strict=True))
            of |= {"f": f_moves[i], "landings": of["yield"], "value": self.points.goals.prices[i] * of["yield"]}
            unfished = values["depletion"][i] * self._of_outset[1][i, : self.count]
            of["depletion"] = (of.get("ssb", of["biomass"]) - unfished) / self.points.unfished_size[i]
            yield from ((i, name, values[name][i], of[name]) for name in values if name in of)


def _standard_errors(result: Result, base_fit: BaseFit, estimate: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Blank for a figure that has no gradient, or that moves with a parameter which the data do not determine."""
    estimation, known = (
        base_fit.estimation,
        np.isfinite(slopes[:, : len(base_fit.theta)][:, base_fit.estimation.layout.free]).all(axis=1),
    )
    of_theta, of_curves = np.split(np.nan_to_num(slopes), [len(base_fit.theta)], axis=1)
    variance = np.sum(of_curves**2, axis=1)
    if estimation.layout.free.any():
        variance += variances(estimation, base_fit.theta, np.nan_to_num(result.optimum["covariance"].values), of_theta)
    unknown = result.parameters.loc[result.parameters["status"] == "not identified", "name"]
    known &= (np.abs(of_theta[:, np.isin(estimation.layout.names, unknown)]) <= 1e-4 * estimate[:, None]).all(axis=1)
    se = np.where(known, np.sqrt(np.abs(variance)), np.nan)
    return np.where((estimate == 0) | (se < NO_ERROR * estimate), 0.0, se)


def delta_intervals(
    points: Points, result: Result, base_fit: BaseFit, quantities: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """95% intervals that are symmetric in the logarithm, and warnings of those that are blank."""
    linearised = Linearised(points)
    with np.errstate(all="ignore"):
        rows = [
            (found.name, points.species[i], name, value, gradient)
            for found in sorted(points.found, key=lambda found: POINTS.index(found.name))
            for i, name, value, gradient in linearised.figures(found)
            if name in quantities and np.isfinite(value)
        ]
    table = pd.DataFrame(rows, columns=["point", "species", "quantity", "estimate", "gradient"])
    estimate = table["estimate"].to_numpy(float)
    se = _standard_errors(result, base_fit, estimate, np.stack(table.pop("gradient").tolist()))
    ends = from_standard_error(estimate, se, "log")
    table = table.assign(lower=ends.lower, upper=ends.upper)
    # A stock that dies out leaves only the last digits of the search, which say nothing.
    figure = table.set_index(["point", "species"])
    dead = figure.index.isin(figure.query("quantity == 'depletion' and estimate < 1e-5").index)
    remnant = dead & ~table["quantity"].isin(["f", "annual_f", "spr", "m2"])
    table.loc[remnant, ["lower", "upper"]] = np.nan
    blank = table[table["upper"].isna() & ~remnant].drop_duplicates(["point", "species"])
    which = listed((f"{row.point} of {row.species}" for row in blank.itertuples()), 12)
    text = f"Some intervals are blank for {which}. They rest on a parameter that the data do not determine, or on an "
    return table, [text + "equilibrium that does not move smoothly. Draws of a posterior need neither."] * (
        len(blank) > 0
    )
