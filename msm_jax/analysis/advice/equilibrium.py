"""Equilibria by each species' F."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from msm_jax.analysis.advice.harvest import membership
from msm_jax.analysis.advice.settling import equilibrium, last_year
from msm_jax.analysis.base_fit import BaseFit

# A search never starts from an equilibrium in which a stock has fallen below this share of its greatest.
COLLAPSED = 0.01


@dataclass(frozen=True)
class Settled:
    """Arrays by species, blank if there is no equilibrium. `slopes` are [species, species whose F moves]."""

    f: np.ndarray
    year: dict[str, np.ndarray]
    slopes: dict[str, np.ndarray]
    found: bool
    stock: Any
    stock_slopes: Any


class System:
    """A species' F is the sum of its fisheries' F on fully selected fish. They keep their latest shares of it."""

    def __init__(self, base_fit: BaseFit, theta: np.ndarray | None = None) -> None:
        self.estimation, self.theta = base_fit.estimation, base_fit.theta if theta is None else theta
        self.objective, fishes = self.estimation.objective, membership(self.estimation.setup)
        last = last_year(self.estimation, self.theta)
        self.current, self.fished = last["f"] @ fishes, np.flatnonzero(fishes.any(axis=0))
        self.shares, self.annual_per_f = fishes * last["shares"][:, None], last["annual_per_f"]
        self._unfished_per_recruit, self._known = last.get("per_recruit"), dict[tuple[bytes, bytes], Settled]()
        self._cold = last["stock"], jax.tree.map(lambda x: np.zeros((len(self.current), *x.shape)), last["stock"])

    def with_f(self, species: int, f: float) -> np.ndarray:
        """One species at this F, and the others at the last year's."""
        return np.where(np.arange(len(self.current)) == species, f, self.current)

    def _start(self, f: np.ndarray) -> tuple[Any, Any]:
        """The nearest equilibrium so far, which saves most of the passes as a search closes in."""
        found = [point for point in reversed(self._known.values()) if point.found]
        greatest = np.max([point.year["size"] for point in found], axis=0) if found else 0.0
        usable = [point for point in found if (point.year["size"] >= COLLAPSED * greatest).all()]
        nearest = min(usable, key=lambda point: np.abs(point.f - f).sum(), default=None)
        return self._cold if nearest is None else (nearest.stock, nearest.stock_slopes)

    def at(self, f: np.ndarray, slopes_by: Iterable[int] = ()) -> Settled:
        """Slopes are worked out only by the F of the species in `slopes_by`."""
        wanted = np.isin(np.arange(len(f)), list(slopes_by))
        if (key := (f.tobytes(), wanted.tobytes())) not in self._known:
            (stock, stock_slopes), directions = self._start(f), (self.shares * wanted).T
            answer = equilibrium(self.objective, self.theta, self.shares @ f, stock, directions, stock_slopes)
            stock, year, found, stock_slopes, slopes = jax.device_get(answer)
            year = {name: array if found else array * np.nan for name, array in year.items()}
            slopes, stock_slopes = {k: v.T for k, v in slopes.items()}, jax.tree.map(np.nan_to_num, stock_slopes)
            self._known[key] = Settled(f.copy(), year, slopes, bool(found), stock, stock_slopes)
        return self._known[key]

    def spr(self, f: np.ndarray) -> np.ndarray:
        """Spawners per recruit as a share of those with no fishing. Blank for a model without ages."""
        if self._unfished_per_recruit is None:
            return np.full(len(f), np.nan)
        with np.errstate(all="ignore"):
            return last_year(self.estimation, self.theta, self.shares @ f)["per_recruit"] / self._unfished_per_recruit
