"""numpyro's NUTS as a compiled stretch of transitions, whose whole state is a few plain arrays."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from msm_jax.compiling import Program
from msm_jax.inference.target import Target

STRETCH = 50
MAX_TREE_DEPTH = 10


class Chain(NamedTuple):
    """`tuning` is the state of numpyro's dual averaging: log step, its average, mean error, count and centre."""

    z: Any
    value: Any
    gradient: Any
    tuning: Any


def run_stretch(target: Target, chain: Chain, key: Array, count: Array, adapt: Array, accept: Array) -> tuple[Any, ...]:
    """Up to STRETCH transitions of one chain, tuning the step size towards `accept` if `adapt`."""
    from numpyro.infer.hmc import hmc
    from numpyro.infer.hmc_util import dual_averaging
    from numpyro.infer.util import ParamInfo

    initialise, transition = hmc(potential_fn=target, algo="NUTS")
    tune = dual_averaging()[1]
    opening = ParamInfo(chain.z, chain.value, chain.gradient)
    fixed = {"adapt_step_size": False, "adapt_mass_matrix": False, "max_tree_depth": MAX_TREE_DEPTH}
    state = initialise(opening, num_warmup=0, rng_key=key, **fixed)

    def record(state: Any) -> dict[str, Array]:
        return {
            "z": state.z,
            "gradient": state.z_grad,
            "lp": -state.potential_energy,
            "energy": state.energy,
            "n_steps": state.num_steps,
            "acceptance_rate": state.accept_prob,
            "diverging": state.diverging,
            "step_size": state.adapt_state.step_size,
        }

    def once(index: Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        state, tuning, records = carry
        step_size = jnp.exp(jnp.where(adapt, tuning[0], tuning[1]))
        state = transition(state._replace(adapt_state=state.adapt_state._replace(step_size=step_size)))
        tuning = jnp.where(adapt, jnp.stack(tune(accept - state.accept_prob, tuple(tuning))), tuning)
        return (
            state,
            tuning,
            jax.tree.map(
                lambda rows, row: lax.dynamic_update_index_in_dim(rows, row, index, 0), records, record(state)
            ),
        )

    empty = jax.tree.map(lambda row: jnp.zeros((STRETCH, *jnp.shape(row)), jnp.result_type(row)), record(state))
    state, tuning, records = lax.fori_loop(0, count, once, (state, chain.tuning, empty))
    return Chain(state.z, state.potential_energy, state.z_grad, tuning), records


def run_stretch_vectorised(target: Target, chains: Chain, keys: Array, *settings: Array) -> tuple[Any, ...]:
    return jax.vmap(lambda chain, key: run_stretch(target, chain, key, *settings))(chains, keys)


stretch_program = Program(run_stretch)
vectorised_stretch_program = Program(run_stretch_vectorised)
