"""How the figures of an equilibrium move with the parameters and with each species' F.

At rest the state is x = step(x, theta, F). So a figure's gradient needs one linear solve in the step's Jacobian, and
one backward pass through the step and the fitted history, however many parameters there are.
"""

from collections.abc import Callable, Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from msm_jax.analysis.advice.equilibrium import Settled, System
from msm_jax.analysis.advice.long_run import LongRun, Premises
from msm_jax.inference.evaluation import in_blocks
from msm_jax.runtime.programs import Program

FIGURES = ("catch", "yield", "ssb", "biomass", "recruits", "m2", "size", "annual_f", "current", "spr")
ROWS_IN_BLOCK = 4


def _flat_step(run: LongRun, held: Array) -> Callable[[Array], Array]:
    """From the state and each species' F to the next state and the `FIGURES`, each as one vector."""
    start, unravel = ravel_pytree(run.start)

    def step(given: Array) -> Array:
        state, f = jnp.split(given, [len(start)])
        following, year = run.step(unravel(state), f, held)
        year |= {"annual_f": f * run.annual_per_f, "current": run.current}
        year |= {} if (spr := run.spr(f)) is None else {"spr": spr}
        return jnp.concatenate([ravel_pytree(following)[0], *(year.get(name, 0 * f) for name in FIGURES)])

    return step


@Program
def step_jacobian(premises: Premises, theta: Array, given: Array, held: Array) -> Array:
    _, linear = jax.linearize(_flat_step(LongRun(premises, theta), held), given)
    return lax.map(lambda i: linear((jnp.arange(len(given)) == i) * 1.0), jnp.arange(len(given))).T


@Program
def parameter_gradients(premises: Premises, theta: Array, given: Array, held: Array, weights: Array) -> Array:
    _, pull = jax.vjp(lambda theta: _flat_step(LongRun(premises, theta), held)(given), theta)
    return lax.map(lambda row: pull(row)[0], weights)


def gradients(system: System, point: Settled, sums: Sequence[Mapping[str, np.ndarray]]) -> np.ndarray:
    """A row for each of `sums`, which weigh figures by species. The columns are theta and then each species' F."""
    none, state = np.zeros(len(point.f)), np.concatenate([np.ravel(x) for x in jax.tree.leaves(point.state)])
    weights = np.array([np.concatenate([one.get(name, none) for name in FIGURES]) for one in sums], float)
    size, given = len(state), np.concatenate([state, point.f])
    blank = np.full((len(sums), len(system.theta) + len(none)), np.nan)
    if not point.found:
        return blank
    jacobian = np.asarray(step_jacobian(system.premises, system.theta, given, point.held))
    if not np.isfinite(jacobian).all():
        return blank
    # Numbers of fish and rates differ by many powers of ten, so the solve is in relative changes.
    scale = np.maximum(np.abs(state), 1.0)
    settling = np.eye(size) - jacobian[:size, :size] * scale / scale[:, None]
    try:
        through_state = np.linalg.solve(settling.T, (weights @ jacobian[size:, :size] * scale).T).T / scale
    except np.linalg.LinAlgError:
        return blank
    rows = np.hstack([through_state, weights])
    blocks = in_blocks(
        lambda block: parameter_gradients(system.premises, system.theta, given, point.held, block), rows, ROWS_IN_BLOCK
    )
    return np.hstack([np.concatenate([block[:count] for block, count in blocks]), rows @ jacobian[:, size:]])
