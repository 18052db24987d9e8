"""Predation in the MSVPA (Eqs. 3-5). Arrays lead with years and seasons; one year stands for all if they are alike."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.equations.arrays import ratio, take
from msm_jax.models.parts.food_web import Stomachs
from msm_jax.runtime.pytree import Held, Scalar, pytree, static

# M2 per year at which a solution is given up: two fish in a billion would survive it.
RUNAWAY_M2 = 20.0


@pytree
class SizeRatio:
    """The arrays of every `SizeLink`, on the axes of predators and prey."""

    ratio: Float[Held, "#year season predator prey"]
    reach: Float[Held, "#year season predator prey"]
    eta: Float[Held, "predator prey"]
    sigma: Float[Held, "predator prey"]

    def suitability(self) -> Array:
        of_prey = self.reach * equations.lognormal_preference(self.ratio, self.eta[None, None], self.sigma[None, None])
        return jnp.pad(of_prey, ((0, 0), (0, 0), (0, 0), (0, 1)), constant_values=1.0)


class Feeding(NamedTuple):
    """The arguments of `equations.predation_mortality`, for every step."""

    suitability: Array
    demand: Array
    prey_biomass: Array
    other_food: Array

    def _each_step(self, equation: Callable[..., Array], *by_step: Array) -> Array:
        axes = [1] * len(by_step)
        if len(self.suitability) == 1:
            return jax.vmap(equation, (0, *axes, None), 1)(self.suitability[0], *by_step, self.other_food)
        leading = (0, *[0] * len(by_step), None)
        return jax.vmap(jax.vmap(equation, leading), leading)(self.suitability, *by_step, self.other_food)

    @property
    def m2(self) -> Array:
        return self._each_step(equations.predation_mortality, self.demand, self.prey_biomass)

    def eaten(self, mean_biomass: Array) -> Array:
        """Tonnes of each food that each predator eats: M2 times mean biomass, and other food for the rest."""
        shares = self._each_step(equations.diet_shares, self.prey_biomass)[..., :-1]
        shares *= ratio(mean_biomass, self.prey_biomass)[..., None, :]
        other = jnp.maximum(1 - shares.sum(axis=-1, keepdims=True), 0.0)
        return self.demand[..., None] * jnp.concatenate([shares, other], axis=-1)


@pytree
class Predation:
    """`predators` and `prey` are positions among the groups, and outside predators follow the modelled ones.

    `source` is the Stomachs of each season, a SizeRatio, or suitability itself. `ration` is per step. `strength`
    scales it during the search, and `scale` multiplies the suitability of every prey against other food.
    """

    predators: tuple[int, ...] = static()
    prey: tuple[int, ...] = static()
    predator_labels: tuple[tuple[str, int], ...] = static()
    on_mean_numbers: bool = static()
    source: tuple[Stomachs, ...] | SizeRatio | Float[Held, "#year season predator food"]
    outside_numbers: Float[Held, "year season outsider"]
    ration: Float[Held, "year season predator"]
    prey_weight: Float[Held, "year season prey"]
    other_food: Float[Held, " predator"]
    scale: Scalar
    strength: Scalar
    tolerance: Scalar
    max_sweeps: Scalar

    def _scaled(self, suitability: Array) -> Array:
        scaled = jnp.concatenate([self.scale * suitability[..., :-1], suitability[..., -1:]], axis=-1)
        return ratio(scaled, scaled.sum(axis=-1, keepdims=True))

    def known_suitability(self) -> Array | None:
        """Suitability, unless it comes from stomachs and so depends on the numbers."""
        if isinstance(self.source, tuple):
            return None
        return self._scaled(self.source.suitability() if isinstance(self.source, SizeRatio) else self.source)

    def feeding(self, numbers: Array, z: Array, suitability: Array | None, years: slice) -> Feeding:
        """Feeding among these numbers at the start of each step."""
        met = equations.mean_numbers(numbers, z) if self.on_mean_numbers else numbers
        biomass = take(met, self.prey) * self.prey_weight[years]
        if suitability is None:
            seasons = enumerate(self.source)  # type: ignore[arg-type]
            by_season = [stomachs.suitability(biomass[:, i], self.other_food) for i, stomachs in seasons]
            suitability = self._scaled(jnp.stack(by_season)[None])
        eaters = jnp.concatenate([take(met, self.predators), self.outside_numbers[years]], axis=-1)
        return Feeding(suitability[years], eaters * (self.strength * self.ration[years]), biomass, self.other_food)

    def settle(self, implied: Callable[[Array], Array], shape: tuple[int, ...]) -> tuple[Array, dict[str, Array]]:
        """The prey's M2 per step that equals the M2 it implies, and how the solve went."""
        most = RUNAWAY_M2 / shape[1]

        def sweep(m2: Array) -> Array:
            # Going back, more M2 means more prey and so less M2, which makes plain sweeps swing ever wider. This is
            # Newton's step for an implied M2 that falls as exp(-M2 / 2).
            target = implied(m2)
            return jnp.minimum(m2 + (target - m2) / (1 + target / 2), most)

        root = equations.fixed_point(
            sweep, jnp.zeros((*shape[:2], len(self.prey))), tolerance=self.tolerance, max_sweeps=self.max_sweeps
        )
        solved = root.solved & (jnp.max(root.last) < most)
        return jnp.where(solved, root.value, 0.0), {"solved": solved, "sweeps": root.sweeps, "last_m2": root.last}
