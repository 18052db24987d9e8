"""Equilibria by each species' F."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from msm_jax.analysis.advice.long_run import Premises
from msm_jax.analysis.advice.settling import equilibrium, outset
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.results.text import follows_spawners, has_given_numbers

# A search never starts from an equilibrium in which a stock has fallen below this share of its greatest.
COLLAPSED = 0.01


@dataclass(frozen=True)
class Settled:
    """Arrays by species, blank if there is no equilibrium. `slopes` are [species, species whose F moves]."""

    f: np.ndarray
    held: np.ndarray
    year: dict[str, np.ndarray]
    slopes: dict[str, np.ndarray]
    found: bool
    state: Any
    state_slopes: Any


class System:
    """A species' F is the sum of its fisheries' F on fully selected fish. They keep their latest shares of it."""

    def __init__(self, base_fit: BaseFit, theta: np.ndarray | None = None, premises: Premises | None = None) -> None:
        self.premises = premises or Premises.of(base_fit.estimation)
        self.theta = np.pad(base_fit.theta, (0, self.premises.curve_errors)) if theta is None else theta
        self.species, fished = base_fit.study.species, self.premises.fishes.any(axis=0)
        # A stock of given numbers does not answer to fishing, so no search moves its F.
        self.kept = fished & np.array([has_given_numbers(base_fit.study, name) for name in self.species])
        self.fished = np.flatnonzero(fished & ~self.kept)
        self.outset = last = jax.device_get(outset(self.premises, self.theta, np.zeros(len(self.species))))
        self.current, self.annual_per_f = last["current"], last["annual_per_f"]
        self.has_curve = np.array([follows_spawners(base_fit.study, name) for name in self.species])
        self.has_curve &= True if (source := self.premises.basis.recruits) is None else source.own > 0
        self.has_curve |= False if last["curves"] is None else last["curves"].used
        self._known, self._starts = dict[tuple[bytes, ...], Settled](), list[Settled]()
        self._greatest = np.zeros(len(self.species))
        self._cold = last["state"], jax.tree.map(lambda x: np.zeros((len(self.current), *x.shape)), last["state"])

    def only(self, species: int) -> np.ndarray:
        return np.arange(len(self.species)) == species

    def _start(self, f: np.ndarray, held: np.ndarray) -> tuple[Any, Any]:
        """The nearest equilibrium so far, which saves most of the passes as a search closes in."""
        if not self._starts:
            return self._cold
        points = self._starts[::-1]
        usable = (np.array([point.year["size"] for point in points]) >= COLLAPSED * self._greatest).all(axis=1)
        distance = np.abs(np.array([point.f for point in points]) - f).sum(axis=1)
        distance += (np.array([point.held for point in points]) != held).sum(axis=1)
        nearest = points[np.argmin(np.where(usable, distance, np.inf))]
        return (nearest.state, nearest.state_slopes) if usable.any() else self._cold

    def at(self, f: np.ndarray, slopes_by: Iterable[int] = (), held: np.ndarray | None = None) -> Settled:
        """Slopes are only by the F of the species in `slopes_by`. The recruits of `held` species ignore their curve."""
        wanted = np.isin(np.arange(len(f)), list(slopes_by))
        held = self.has_curve & (False if held is None else held)
        if (key := (f.tobytes(), wanted.tobytes(), held.tobytes())) not in self._known:
            state, state_slopes = self._start(f, held)
            answer = equilibrium(self.premises, self.theta, f, held, state, np.diag(wanted * 1.0), state_slopes)
            state, year, found, state_slopes, slopes = jax.device_get(answer)
            year = {name: array if found else array * np.nan for name, array in year.items()}
            slopes, state_slopes = {k: v.T for k, v in slopes.items()}, jax.tree.map(np.nan_to_num, state_slopes)
            self._known[key] = point = Settled(f.copy(), held, year, slopes, bool(found), state, state_slopes)
            if found:
                self._starts.append(point)
                self._greatest = np.maximum(self._greatest, year["size"])
        return self._known[key]

    def spr(self, f: np.ndarray) -> np.ndarray:
        """Spawners per recruit as a share of those with no fishing. Blank for a model without ages."""
        if self.outset["spr"] is None:
            return np.full(len(f), np.nan)
        return np.asarray(outset(self.premises, self.theta, f)["spr"])


@dataclass(frozen=True)
class Line:
    """Equilibria as one species' F moves and the rest stay at `others`. `per_recruit` holds its recruits steady."""

    system: System
    species: int
    others: np.ndarray
    per_recruit: bool = False

    def with_f(self, f: float) -> np.ndarray:
        return np.where(self.system.only(self.species), f, self.others)

    def at(self, f: float, *, slope: bool = False) -> Settled:
        held = self.system.only(self.species) & self.per_recruit
        return self.system.at(self.with_f(f), [self.species] * slope, held)

    def own_yield(self, f: float) -> float:
        return float(self.at(f).year["yield"][self.species])

    def slope(self, f: float) -> float:
        return float(self.at(f, slope=True).slopes["yield"][self.species, self.species])
