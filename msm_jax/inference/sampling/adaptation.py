"""What the warm-up learns from its draws: the whitening, the warp, and whether short paths will do.

Whitening and warp both bring the gradients as near as they can to those of a standard normal. That leaves a normal
posterior's as they are, however few the draws, where a fit to the draws alone would add their noise.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from msm_jax.inference.sampling.warp import Warp, Warped
from msm_jax.runtime.pytree import Held

# How many draws' worth of belief the present whitening and skews get against a window's evidence.
PRIOR_WEIGHT = 10.0
MOST_SKEW, SKEW_ROUNDS = 0.9, 2
# New skews are learned from this share of the draws, and kept if they leave this share of the misfit in the others.
LEARNED_FROM, MISFIT_LEFT = 0.75, 0.9
# With fewer draws than this, neither skews nor paths are judged.
LEAST_DRAWS = 100
MOST_CORRELATION = 0.6

Draws = Float[np.ndarray, "draw element"]
Square = Float[np.ndarray, "element element"]


def _roots(matrix: Square) -> tuple[Square, Square]:
    """The symmetric square root and its inverse."""
    values, vectors = np.linalg.eigh(matrix)
    roots = np.sqrt(np.maximum(values, 1e-300))
    return (vectors * roots) @ vectors.T, (vectors / roots) @ vectors.T


def _centred(draws: Draws) -> Draws:
    return draws - draws.mean(axis=0)


def rewhitening(z: Draws, gradients: Draws) -> Square:
    """The symmetric change of scale under which draws and their gradients have equal covariance."""
    z, gradients, size = _centred(z), _centred(gradients), z.shape[1]
    # With many parameters, the draws say nothing of most directions.
    seen = np.linalg.qr(np.vstack([z, gradients]).T)[0] if 2 * len(z) < size else np.eye(size)
    spread, steepness = (x.T @ x + PRIOR_WEIGHT * np.eye(seen.shape[1]) for x in (z @ seen, gradients @ seen))
    root, inverse_root = _roots(steepness)
    change = _roots(inverse_root @ _roots(root @ spread @ root)[0] @ inverse_root)[0]
    return np.eye(size) + seen @ (change - np.eye(len(change))) @ seen.T


class _Window(NamedTuple):
    """Draws of the moving elements of u, their gradients, and the basis under which they were drawn."""

    u: Draws
    gradients: Draws
    basis: Square

    def whitened(self, warp: Warp, rows: slice) -> tuple[Square, Square, Draws]:
        """The basis that suits these rows, its inverse, and each draw's departure from a standard normal's force."""
        v, gradients = warp.warped(self.u, self.gradients)
        basis = self.basis @ rewhitening(np.linalg.solve(self.basis, v[rows].T).T, gradients[rows] @ self.basis)
        inverse = np.linalg.inv(basis)
        misfit = gradients @ basis - v @ inverse.T
        return basis, inverse, misfit - misfit[rows].mean(axis=0)


def _skewed(window: _Window, warp: Warp) -> Warp:
    """By Gauss-Newton steps on the misfit, with the whitening made anew between them."""
    count = round(LEARNED_FROM * len(window.u))
    rows, best = slice(count), warp
    basis, inverse, misfit = window.whitened(warp, rows)
    before = np.sum(misfit[count:] ** 2)
    for _ in range(SKEW_ROUNDS):
        shift, rise, curve = best.hyperbola(window.u[rows])
        slope, gradients = 1 + best.skew * rise, best.warped(window.u[rows], window.gradients[rows])[1]
        moves, pulls = _centred(shift), _centred((curve / slope**2 - gradients * rise) / slope)
        normal = (basis @ basis.T) * (pulls.T @ pulls) + (inverse.T @ inverse) * (moves.T @ moves)
        normal += np.diag(PRIOR_WEIGHT - 2 * np.sum(pulls * moves, axis=0))
        downhill = np.sum(moves * (misfit[rows] @ inverse) - pulls * (misfit[rows] @ basis.T), axis=0)
        best = replace(best, skew=np.clip(best.skew + np.linalg.solve(normal, downhill), -MOST_SKEW, MOST_SKEW))
        basis, inverse, misfit = window.whitened(best, rows)
    return best if np.sum(misfit[count:] ** 2) < MISFIT_LEFT * before else warp


def adapted(posterior: Warped, z: Draws, gradients: Draws) -> Warped:
    """The same posterior, in coordinates under which these draws look more like a standard normal's."""
    target, old = posterior.target, posterior.warp
    moving = target.basis.any(axis=1)
    basis, u = np.asarray(target.basis)[moving], posterior.unwarped(z)[0][:, moving]
    warp = Warp(old.centre[moving], old.scale[moving], old.skew[moving])
    window = _Window(u, warp.plain_gradient(u, np.linalg.solve(basis.T, gradients.T).T), basis)
    if len(z) >= LEAST_DRAWS and u.std(axis=0).all():
        warp = _skewed(window, warp if warp.skew.any() else Warp(u.mean(axis=0), u.std(axis=0), warp.skew))
    v, gradients = warp.warped(window.u, window.gradients)
    basis, origin = window.whitened(warp, slice(None))[0], target.origin[moving]
    # The gradients average to zero, and cancel nearly all the noise in the draws' mean.
    origin = origin + np.sum(v - origin - gradients @ basis @ basis.T, axis=0) / (len(z) + PRIOR_WEIGHT)

    def among_all(own: Held, whole: Held) -> np.ndarray:
        whole = np.array(whole)
        whole[moving] = own
        return whole

    target = replace(target, origin=among_all(origin, target.origin), basis=among_all(basis, target.basis))
    return Warped(target, Warp(*map(among_all, vars(warp).values(), vars(old).values())))


def carried_over(z: Draws, old: Warped, new: Warped) -> Draws:
    """The same points in the `new` coordinates."""
    moving, v = new.target.basis.any(axis=1), new.warp.warped(old.unwarped(z)[0], 0.0)[0]
    return np.linalg.solve(new.target.basis[moving], (v - new.target.origin)[:, moving].T).T


def mixes_well(thetas: Float[np.ndarray, "chain draw element"]) -> bool:
    """Whether each element forgets its last draw quickly, both in its place and in its distance from the mean."""
    moving = thetas[..., np.ptp(thetas, axis=(0, 1)) > 0]
    if thetas[:, 1:, 0].size < LEAST_DRAWS or not moving.size:
        return False
    series = np.concatenate([moving, np.abs(moving - moving.mean(axis=(0, 1)))], axis=-1)
    changes = np.mean(np.diff(series, axis=1) ** 2, axis=(0, 1))
    return bool(np.all(changes >= 2 * (1 - MOST_CORRELATION) * series.var(axis=(0, 1))))
