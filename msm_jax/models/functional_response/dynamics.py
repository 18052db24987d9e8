"""The stocks, from their unfished state and through each step.

A step opens with recruits, from the spawners of that moment. Predation is set by the numbers then present. It acts
together with fishing and residual mortality through the step, and at the end every cohort is a step older.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.cohorts import Ring, cohorts_per_recruit
from msm_jax.equations.known_catch import KEEP_SOLUTION, fish, take_catch
from msm_jax.models.base import Values
from msm_jax.models.functional_response.predation import FoodWeb, Response, membership
from msm_jax.models.parts.groups import Groups
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


class Drivers(NamedTuple):
    """What acts on the stocks from outside, by year and per year. A first axis of length 1 holds for every year.

    m: the mortality that no modelled predator causes.
    recruitment: what multiplies each species' expected recruits.
    fishing: each fishery's catch, or its F.
    """

    m: Array
    recruitment: Array
    selectivity: Array
    fishing: Array


class Steps(NamedTuple):
    """Years by steps by groups, species or fisheries. Rates are per step, and the last four are as in `Fished`."""

    numbers: Array
    biomass: Array
    recruits: Array
    f: Array
    z: Array
    alive: Array
    selected: Array


class Unfished(NamedTuple):
    """The steady state, with all that the steps need of the parameters. `cohorts` still lack the step's recruits.

    A forecast may set a `level` of recruits, which replaces the curve of each species for which it is not negative.
    """

    cohorts: Array
    recruits: Array
    ssb: Array
    steepness: Array
    shape: Array
    response: Response | None
    residual: Array
    level: Array | None = None


@pytree
class Dynamics:
    """`weight` is steps by groups."""

    groups: Groups = static()
    ricker: tuple[bool, ...] = static()
    weight: Float[Held, "step group"]
    maturity: Float[Held, " group"]
    web: FoodWeb | None
    max_f: Scalar
    tolerance: Scalar
    max_sweeps: Scalar

    @property
    def steps(self) -> int:
        return len(self.weight)

    @property
    def newborn(self) -> np.ndarray:
        """Steps by groups, with 1 at each species' youngest cohort."""
        return np.outer(np.arange(self.steps) == 0, np.isin(np.arange(len(self.groups)), self.groups.youngest)) * 1.0

    def per_recruit(self, z: Array) -> Array:
        """The steady cohorts under a Z per step."""
        return cohorts_per_recruit(z, self.steps, self.groups.age_counts)

    def ssb(self, cohorts: Array) -> Array:
        return self.spawning(jnp.sum(cohorts * self.weight, axis=0))

    def spawning(self, biomass: Array) -> Array:
        """Each species' spawning biomass, from the biomass of each group on the last axis."""
        # With the groups along each row of the matrix, a step's product runs in vectors.
        return jnp.inner(biomass, membership(self.groups).T * self.maturity[None])

    def unfished(self, values: Values, m: Array) -> Unfished:
        """The state that stays put under the mortality `m` per year, predation and no fishing."""
        species, z, residual = self.groups.species, m / self.steps, jnp.zeros(())
        if web := self.web:
            appetite, base = web.appetite(values), z
            root = equations.fixed_point(
                lambda m2: web.unfished_mortality(appetite, self.per_recruit(base + m2).sum(axis=0)),
                jnp.zeros_like(z),
                # Any error here would set the stock drifting for good, and sweeps of one vector cost nothing.
                tolerance=jnp.maximum(1e-4 * self.tolerance, 1e-14),
                max_sweeps=self.max_sweeps,
            )
            z, residual = z + root.value, jnp.where(root.solved, root.residual, jnp.maximum(root.residual, 1.0))
        ssb, per_recruit = jnp.stack([values[f"{name}.unfished_ssb"] for name in species]), self.per_recruit(z)
        recruits = ssb / self.ssb(per_recruit)
        cohorts = per_recruit * (membership(self.groups) @ recruits)[None]
        return Unfished(
            cohorts=cohorts * (1 - self.newborn),
            recruits=recruits,
            ssb=ssb,
            steepness=jnp.stack([values[f"{name}.steepness"] for name in species]),
            shape=jnp.array([values.get(f"{name}.ricker_shape", 1.0) for name in species]),
            response=web.response(appetite, cohorts.sum(axis=0)) if web else None,
            residual=residual,
        )

    def _expected_recruits(self, unfished: Unfished, ssb: Array) -> Array:
        anchor, is_ricker = (ssb, unfished.recruits, unfished.ssb), np.array(self.ricker)
        if not is_ricker.any():
            return equations.beverton_holt(*anchor, unfished.steepness)
        saturating = equations.beverton_holt(*anchor, jnp.where(is_ricker, 0.9, unfished.steepness))
        return jnp.where(is_ricker, equations.ricker(*anchor, unfished.steepness, unfished.shape), saturating)

    def _step(self, unfished: Unfished, ring: Ring, t: Array, now: Drivers, by_catch: bool) -> tuple[Ring, Steps]:
        members = membership(self.groups)
        biomass = ring.biomass(t, self.weight)
        expected, level = self._expected_recruits(unfished, self.spawning(biomass)), unfished.level
        recruits = (expected if level is None else jnp.where(level < 0, expected, level)) * now.recruitment
        entering = recruits @ (members.T * self.newborn[:1])
        ring = ring.recruited(t, entering)
        numbers, biomass = ring.numbers(), biomass + entering * self.weight[0]
        m = now.m + unfished.response.mortality(numbers) if unfished.response else now.m
        if by_catch and len(now.fishing):
            fished = take_catch(now.fishing, now.selectivity, biomass, m, self.max_f / self.steps, self.tolerance)
        else:
            fished = fish(now.fishing, now.selectivity, biomass, m)
        return ring.advanced(t, fished.z, self.groups.age_counts), Steps(numbers, biomass, recruits, *fished)

    def run(self, unfished: Unfished, cohorts: Array, drivers: Drivers, *, by_catch: bool) -> tuple[Array, Steps]:
        """The cohorts after the years of `drivers`, and a record of every step."""
        years, steps = max(map(len, drivers)), self.steps
        per_step = {name: x if name == "selectivity" else x / steps for name, x in drivers._asdict().items()}
        constant = {name: x[0] for name, x in per_step.items() if len(x) == 1}
        changing = {name: jnp.repeat(x, steps, axis=0) for name, x in per_step.items() if len(x) > 1}

        # Over a thousand steps, working a step out again for the gradient is quicker than keeping all its parts.
        @partial(jax.checkpoint, prevent_cse=False, policy=KEEP_SOLUTION)
        def step(ring: Ring, now: tuple[Array, dict[str, Array]]) -> tuple[Ring, Steps]:
            return self._step(unfished, ring, now[0], Drivers(**constant, **now[1]), by_catch)

        ring, record = lax.scan(step, Ring.of(cohorts), (jnp.arange(years * steps) % steps, changing))
        return ring.cohorts(), jax.tree.map(lambda x: x.reshape(years, steps, x.shape[-1]), record)
