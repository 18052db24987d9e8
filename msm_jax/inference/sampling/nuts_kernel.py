"""numpyro's NUTS as a compiled stretch of transitions, whose whole state is a few plain arrays."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from msm_jax.inference.sampling.guide import Guide
from msm_jax.inference.sampling.warp import Warped
from msm_jax.runtime.programs import Program

STRETCH = 50
MAX_TREE_DEPTH = 10
# As angles, in which a standard normal's orbit is 2 pi.
FULL_PATH = (1.05 * np.pi, 1.6 * np.pi)
# A draw lies about half its path away. A quarter of an orbit makes it independent of the last, in the tails too.
# Seven steps to any longer path than this diverge now and then on a small study.
SHORT_PATH = (0.8 * np.pi, 0.9 * np.pi)
# Paths of fewer, longer steps explore the tails badly.
FEWEST_STEPS = 7


class Chain(NamedTuple):
    """`tuning` is the state of numpyro's dual averaging: log step, its average, mean error, count and centre.

    Under a guide, `value` and `gradient` are the guide's, and the true value is greater by `excess`.
    """

    z: Any
    value: Any
    gradient: Any
    tuning: Any
    excess: Any


def orbit_step(target: Warped | Guide, angle: Array, _mass: Any, state: tuple[Array, ...]) -> tuple[Array, ...]:
    """A reversible, volume-preserving step in place of the leapfrog, exact for a standard normal.

    The normal's own motion is a rotation, and only the rest of the force is applied as kicks. A whitened posterior is
    near that normal, so steps can be long however many the parameters.
    """
    z, momentum, _, gradient = state
    momentum -= angle / 2 * (gradient - z)
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
    value, gradient = jax.value_and_grad(target)(z)
    return z, momentum - angle / 2 * (gradient - z), value, gradient


def path_of(step: Array, short: Array | bool) -> tuple[Array, Array]:
    """The step to take, and the most doublings of the path. A `short` path stops near half an orbit.

    A full one goes on to its U-turn. Its step is shortened if the first path to pass half an orbit would come near a
    whole one, since there its ends face the same way again, so that the U-turn goes unseen.
    """
    shortest, longest = jnp.where(short, np.array(SHORT_PATH), np.array(FULL_PATH))
    doublings = jnp.ceil(jnp.log2(jnp.maximum(shortest / step, FEWEST_STEPS - 0.5) + 1))
    most = jnp.where(short, doublings, MAX_TREE_DEPTH).astype(int)
    return jnp.minimum(step, longest / (2**doublings - 1)), most


def _kinetic_energy(_mass: Any, momentum: Array) -> Array:
    return jnp.sum(momentum**2) / 2


def _vetted(guide: Guide, chain: Chain, moved: Chain, slack: Array) -> tuple[Chain, Array]:
    """The chain after the true density's test of a move that the guide proposed, and whether it passed."""
    moved = moved._replace(excess=guide.exact(moved.z) - moved.value)
    passed = moved.excess - chain.excess < slack
    kept = jax.tree.map(partial(jnp.where, passed), moved, chain)
    return kept._replace(tuning=moved.tuning), passed


def run_stretch(
    target: Warped | Guide,
    chain: Chain,
    key: Array,
    count: Array,
    adapt: Array,
    accept: Array,
    short: Array | bool = False,
    deepest: Array | int = MAX_TREE_DEPTH,
) -> tuple[Any, ...]:
    """Up to STRETCH transitions of one chain, tuning the step size towards `accept` if `adapt`."""
    from numpyro.infer.hmc_util import build_tree, dual_averaging

    tune, size = dual_averaging()[1], len(chain.z)
    keys = jax.random.split(key, STRETCH + 2)
    momenta, slacks = jax.random.normal(keys[STRETCH], (STRETCH, size)), jax.random.exponential(keys[-1], (STRETCH,))

    def transition(index: Array, chain: Chain) -> tuple[Chain, dict[str, Array]]:
        step_size, doublings = path_of(jnp.exp(chain.tuning[0]), short)
        start, step = (chain.z, momenta[index], chain.value, chain.gradient), partial(orbit_step, target)
        tree = build_tree(
            step,
            _kinetic_energy,
            start,
            jnp.ones(size),
            step_size,
            keys[index],
            max_tree_depth=(jnp.minimum(doublings, deepest), MAX_TREE_DEPTH),
        )
        acceptance = tree.sum_accept_probs / tree.num_proposals
        tuning = jnp.where(adapt, jnp.stack(tune(accept - acceptance, tuple(chain.tuning))), chain.tuning)
        moved = Chain(tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad, tuning, chain.excess)
        energy = tree.z_proposal_energy
        if isinstance(target, Guide):
            moved, passed = _vetted(target, chain, moved, slacks[index])
            energy = jnp.where(passed, energy, chain.value + _kinetic_energy(None, momenta[index]))
        return moved, {
            "z": moved.z,
            "gradient": moved.gradient,
            "lp": -moved.value - moved.excess,
            "energy": energy + moved.excess,
            "n_steps": tree.num_proposals,
            "acceptance_rate": acceptance,
            "diverging": tree.diverging,
            "step_size": step_size,
        }

    def once(index: Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        chain, record = transition(index, carry[0])
        return chain, {name: lax.dynamic_update_index_in_dim(carry[1][name], record[name], index, 0) for name in record}

    empty = {name: jnp.zeros(STRETCH) for name in ("lp", "energy", "acceptance_rate", "step_size")}
    empty |= {"z": 0 * momenta, "gradient": 0 * momenta, "n_steps": jnp.zeros(STRETCH, int)}
    return lax.fori_loop(0, count, once, (chain, empty | {"diverging": jnp.zeros(STRETCH, bool)}))


def run_stretch_vectorised(target: Warped | Guide, chains: Chain, keys: Array, *settings: Array) -> tuple[Any, ...]:
    return jax.vmap(lambda chain, key: run_stretch(target, chain, key, *settings))(chains, keys)


stretch_program = Program(run_stretch, runs_long=True)
vectorised_stretch_program = Program(run_stretch_vectorised, runs_long=True)
