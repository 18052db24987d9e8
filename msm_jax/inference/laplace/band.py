"""The random effects' Hessian, as blocks by year. A dense one is a single block.

Where no term of the objective joins states that lie more than `reach` years apart, the number of Hessian products and
of probes does not depend on the number of years, so time and memory grow in step with the years.
"""

from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.linalg import lapack

from msm_jax.inference.laplace.derivatives import Rows, Vector
from msm_jax.inference.objective import Estimation

EMPTY = -1
DAMPINGS = 10.0 ** np.arange(-3, 13)


class Band:
    """`slots` holds the position in theta of each year's random effects, or EMPTY."""

    def __init__(self, slots: Int[np.ndarray, "year state"], reach: int, size: int) -> None:
        self.years, self.states = slots.shape
        self.reach, self.size = min(reach, self.years - 1), size
        self.width = (self.reach + 1) * self.states
        slot = slots.ravel()
        self.filled = slot != EMPTY
        self.positions = slot[self.filled]
        # Years this far apart share no row of the Hessian, so one product serves them all.
        colours = min(2 * self.reach + 1, self.years) * self.states
        column = np.arange(len(slot))
        self.seeds = np.zeros((colours, size))
        self.seeds[column[self.filled] % colours, self.positions] = 1
        row = column[:, None] + np.arange(self.width)
        of_row = np.append(slot, np.full(self.width, EMPTY))[row]
        near = row // self.states - column[:, None] // self.states <= self.reach
        self._inside = near & (of_row != EMPTY) & self.filled[:, None]
        self._source = (column % colours)[:, None] * size + np.maximum(of_row, 0)

    @classmethod
    def of(cls, estimation: Estimation, free: Bool[np.ndarray, " theta"] | None = None) -> "Band":
        """Of the `free` random effects. Where the model has a `reach`, each of them leads with the axis of years.

        A derived prior or a user's term may join any two years, and then the Hessian is taken as dense.
        """
        layout, reach = estimation.layout, estimation.setup.reach
        random = layout.random & (layout.free if free is None else free)
        wide = reach is not None and reach >= len(estimation.setup.study.years) / 2
        if reach is None or wide or estimation.objective.terms or not random.any():
            return cls(np.flatnonzero(random)[None], 0, len(layout))
        blocks = [block for block in layout.blocks if random[block.start : block.stop].any()]
        slots = np.hstack([np.arange(block.start, block.stop).reshape(block.shape[0], -1) for block in blocks])
        return cls(np.where(random[slots], slots, EMPTY), reach, len(layout))

    def factor(self, products: Rows) -> "Factor | None":
        """From the Hessian times `seeds`. One that is not positive definite is damped until it is."""
        lower = np.where(self._inside, products.ravel()[self._source], 0.0)
        diagonal, weakest = np.where(self.filled, lower[:, 0], 1.0), None
        for damping in (0.0, *DAMPINGS) if np.isfinite(lower).all() else ():
            lower[:, 0] = diagonal + damping
            root, failed_at = lapack.dpbtrf(lower.T, lower=1)
            if not failed_at:
                return Factor(self, root, float(diagonal.max()), weakest)
            weakest = int(self.positions[self.filled[:failed_at].sum() - 1]) if weakest is None else weakest
        return None

    def to_theta(self, columns: Float[np.ndarray, "slot row"]) -> Rows:
        rows = np.zeros((columns.shape[1], self.size))
        rows[:, self.positions] = columns[self.filled].T
        return rows


class Factor:
    """L, where the Hessian is L L', in LAPACK's band storage.

    stiffest: the Hessian's largest diagonal entry.
    weakest: where in theta positive curvature ran out, if it did. The factor is then that of a damped Hessian.
    """

    def __init__(self, band: Band, root: Float[np.ndarray, "offset slot"], stiffest: float, weakest: int | None):
        self.band, self.root, self.stiffest, self.weakest = band, root, stiffest, weakest

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.root[0]).sum())

    def solve(self, rows: Rows | Vector) -> Rows | Vector:
        """The inverse Hessian times the random part of each row, with zeros in the other places."""
        band = self.band
        if not rows.size:
            return rows
        columns = np.zeros((len(band.filled), rows.size // band.size))
        columns[band.filled] = np.atleast_2d(rows)[:, band.positions].T
        return band.to_theta(lapack.dpbtrs(self.root, columns, lower=1)[0]).reshape(rows.shape)

    def draws(self, count: int, rng: np.random.Generator) -> Rows:
        """Normal deviations whose covariance is the inverse Hessian."""
        normal = rng.standard_normal((count, len(self.band.filled))).T
        return self.band.to_theta(lapack.dtbtrs(self.root, normal, uplo="L", trans="T")[0])

    @cached_property
    def probes(self) -> Rows:
        """A few rows whose outer products sum to the inverse Hessian, everywhere within the band.

        Going back through the years, each year's states are a linear function of those within reach after it, plus
        noise of their own. That noise need only be orthogonal to those few years, and so its directions can be reused.
        """
        band, states, width = self.band, self.band.states, self.band.width
        offset = np.arange(width)[:, None] - np.arange(states)
        by_year = self.root.T.reshape(band.years, states, width)
        columns = by_year[:, np.arange(states), np.maximum(offset, 0)] * (offset >= 0)
        own = np.linalg.inv(columns[:, :states]).transpose(0, 2, 1)
        carried = -own @ columns[:, states:].transpose(0, 2, 1)
        probes, noise = np.zeros((len(band.filled) + width - states, width)), np.eye(width)[:, -states:]
        last_axes = np.asfortranarray(noise)
        for year in reversed(range(band.years)):
            later = probes[(year + 1) * states : year * states + width]
            if band.reach:
                reflectors, scales, _, _ = lapack.dgeqrf(later.T)
                noise = lapack.dormqr("L", "N", reflectors, scales, last_axes, 64 * states)[0]
            probes[year * states : (year + 1) * states] = own[year] @ noise.T + carried[year] @ later
        return band.to_theta(probes[: len(band.filled)])
