"""The random effects' Hessian, as blocks by year. A dense one is a single block.

Where no term of the objective joins states that lie more than `reach` years apart, the number of Hessian products and
of probes does not depend on the number of years, so time and memory grow in step with the years.
"""

from functools import cached_property

import numpy as np
import scipy  # It loads its linear algebra on first use, which a fit without random effects never makes.
from jaxtyping import Bool, Float, Int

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
        self.slots, self.positions = slot, slot[self.filled]
        self._slot_of = np.full(size, EMPTY)
        self._slot_of[self.positions] = np.flatnonzero(self.filled)
        self._random = self._slot_of != EMPTY
        # One product serves every year at this distance from the last, and `_lower_band` tells them apart again.
        colours = self.width
        column = np.arange(len(slot))
        self.seeds = np.zeros((colours, size))
        self.seeds[column[self.filled] % colours, self.positions] = 1
        row = (column // self.states * self.states)[:, None] + np.arange(self.width)
        of_row = np.append(slot, np.full(self.width, EMPTY))[row]
        self._has_row = of_row != EMPTY
        self._source = (column % colours)[:, None] * size + np.maximum(of_row, 0)
        # From a column that starts at its year's first row to one that starts at the diagonal.
        below = (column % self.states)[:, None] + np.arange(self.width)
        self._in_band, self._from_diagonal = below < self.width, column[:, None] * self.width + below % self.width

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

    def _lower_band(self, products: Rows) -> Float[np.ndarray, "slot offset"]:
        """The Hessian on and below its diagonal, by substitution.

        With p = reach + 1, the product for year y holds in the rows of year y + k the sum of two blocks: that of y + k
        with y, and that of y + k with y + p. The second is the transpose of a block further down the band.
        """
        period, states = self.reach + 1, self.states
        sums = np.zeros((-(-self.years // period) * period + period, states, period, states))
        sums[: self.years] = np.where(self._has_row, products.ravel()[self._source], 0.0).reshape(-1, *sums.shape[1:])
        blocks, end = sums[:-period].copy(), len(sums) - period
        for k in range(1, period):
            steps = sums[:end, :, k] - sums[k : end + k, :, period - k].transpose(0, 2, 1)
            from_the_end = steps.reshape(-1, period, states, states)[::-1].cumsum(axis=0)
            blocks[:, :, k] = from_the_end[::-1].reshape(end, states, states)
        columns = blocks[: self.years].reshape(self._has_row.shape) * self._has_row * self.filled[:, None]
        return columns.ravel()[self._from_diagonal] * self._in_band

    def factor(self, products: Rows) -> "Factor | None":
        """From the Hessian times `seeds`. One that is not positive definite is damped until it is."""
        lower = self._lower_band(products)
        diagonal, weakest = np.where(self.filled, lower[:, 0], 1.0), None
        for damping in (0.0, *DAMPINGS) if np.isfinite(lower).all() else ():
            lower[:, 0] = diagonal + damping
            root, failed_at = scipy.linalg.lapack.dpbtrf(lower.T, lower=1)
            if not failed_at:
                return Factor(self, root, float(diagonal.max()), weakest)
            weakest = int(self.positions[self.filled[:failed_at].sum() - 1]) if weakest is None else weakest
        return None

    def to_theta(self, columns: Float[np.ndarray, "slot row"]) -> Rows:
        return np.where(self._random, columns.T.take(self._slot_of, axis=1), 0.0)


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
        by_slot = rows.take(band.slots, axis=-1).reshape(-1, len(band.slots)) * band.filled
        return band.to_theta(scipy.linalg.lapack.dpbtrs(self.root, by_slot.T, lower=1, overwrite_b=True)[0]).reshape(
            rows.shape
        )

    def draws(self, count: int, rng: np.random.Generator) -> Rows:
        """Normal deviations whose covariance is the inverse Hessian."""
        normal = rng.standard_normal((count, len(self.band.filled))).T
        return self.band.to_theta(scipy.linalg.lapack.dtbtrs(self.root, normal, uplo="L", trans="T")[0])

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
                reflectors, scales, _, _ = scipy.linalg.lapack.dgeqrf(later.T)
                noise = scipy.linalg.lapack.dormqr("L", "N", reflectors, scales, last_axes, 64 * states)[0]
            probes[year * states : (year + 1) * states] = own[year] @ noise.T + carried[year] @ later
        return band.to_theta(probes[: len(band.filled)])
