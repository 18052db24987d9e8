"""Suitability that does not follow from the stock: given, free by age, or a preference for size."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from msm_jax import equations
from msm_jax.models.base import Arrays, Values
from msm_jax.runtime.pytree import Held, Scalar, pytree, static


@pytree
class Pair:
    """A predator and a prey, one sex of each. `corner` is where their block starts, and `ratio` that of weights."""

    predator: str = static()
    prey: str = static()
    corner: tuple[int, int] = static()
    ratio: Float[Held, "..."]


def _free(pair: Pair, values: Values) -> Array:
    return values[f"{pair.predator}.suitability.{pair.prey}"]


def _lognormal(pair: Pair, values: Values) -> Array:
    best, width = (values[f"{pair.predator}.{name}"] for name in ("preferred_ratio", "preference_width"))
    return _vulnerability(pair, values) * equations.lognormal_preference(pair.ratio, jnp.log(best), width)


def _gamma(pair: Pair, values: Values) -> Array:
    """In the prey's length over the predator's, taken as the cube root of their weights' ratio."""
    best, shape = (values[f"{pair.predator}.{name}"] for name in ("preferred_ratio", "preference_shape"))
    return _vulnerability(pair, values) * equations.gamma_preference(pair.ratio ** (-1 / 3), best ** (-1 / 3), shape)


def _vulnerability(pair: Pair, values: Values) -> Array:
    return values[f"{pair.predator}.vulnerability.{pair.prey}"]


FORMS = {"free": _free, "lognormal": _lognormal, "gamma": _gamma}


@pytree
class GivenSuitability:
    table: Float[Held, "predator food"]

    def __call__(self, values: Values) -> Array:
        return self.table

    def penalties(self, values: Values) -> Arrays:
        return {}


@pytree
class EstimatedSuitability:
    """Each prey's suitability is estimated against 1 for other food, and each predator's row then rescaled to 1."""

    form: str = static()
    shape: tuple[int, int] = static()
    pairs: tuple[Pair, ...]
    smoothing_sd: Scalar

    def __call__(self, values: Values) -> Array:
        relative = jnp.zeros(self.shape).at[:, -1].set(1.0)
        for pair in self.pairs:
            block = FORMS[self.form](pair, values)
            edges = zip(pair.corner, block.shape, self.shape, strict=True)
            relative += jnp.pad(block, [(start, whole - start - size) for start, size, whole in edges])
        return relative / relative.sum(axis=1, keepdims=True)

    def penalties(self, values: Values) -> Arrays:
        """Free suitability is tied to that of the neighbouring ages, of predator and of prey."""
        if self.form != "free":
            return {}
        shared = {(pair.predator, pair.prey): pair for pair in self.pairs}.values()
        steps = [jnp.diff(jnp.log(_free(pair, values)), axis=axis) for pair in shared for axis in (0, 1)]
        return {"suitability_smoothing": 0.5 * sum(jnp.sum(step**2) for step in steps) / self.smoothing_sd**2}
