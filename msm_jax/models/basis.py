"""What a forecast assumes: the years whose biology it averages, and where its recruits come from."""

from typing import Literal

import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from msm_jax.equations.arrays import ratio
from msm_jax.runtime.pytree import Held, Scalar, pytree

Kind = Literal["weight", "catch_weight", "maturity", "selectivity", "m1", "ration"]


@pytree
class RecruitSource:
    """Flags by species, of which at most one is 1. With none, recruits follow the mean of the chosen `years`."""

    years: Float[Held, "year species"]
    own: Float[Held, " species"]
    geometric: Float[Held, " species"]
    resampled: Float[Held, " species"]


@pytree
class Basis:
    """Each kind has a weight for every year of the study, or None for the last year alone.

    catch_weight: also serves the landed share.
    ration: also serves whatever else is given about predators, such as the numbers of those outside the model.
    recruits: None for the model's own curve or level.
    f_walks: 1 where F at age may go on with its random walk. At 0, a fishery fishes at exactly the F it is given.
    """

    weight: Float[Held, " year"] | None = None
    catch_weight: Float[Held, " year"] | None = None
    maturity: Float[Held, " year"] | None = None
    selectivity: Float[Held, " year"] | None = None
    m1: Float[Held, " year"] | None = None
    ration: Float[Held, " year"] | None = None
    recruits: RecruitSource | None = None
    f_walks: Scalar = 0.0

    def mean(self, kind: Kind, by_year: ArrayLike, known: ArrayLike | None = None) -> Float[Array, "1 ..."]:
        """The mean over the first axis, which is kept with length 1.

        Only cells that are `known` count; its axes are the leading ones of `by_year`. A cell that is known in none
        of the chosen years takes the last year in which it is, or else the last of all.
        """
        by_year, chosen = jnp.asarray(by_year), getattr(self, kind)
        if len(by_year) == 1 or (chosen is None and known is None):
            return by_year[-1:]

        def leading(array: ArrayLike) -> Array:
            return jnp.reshape(array, jnp.shape(array) + (1,) * (by_year.ndim - jnp.ndim(array)))

        positions = leading(jnp.arange(len(by_year)))
        counts = jnp.ones_like(positions, bool) if known is None else leading(known) > 0
        weights = positions == len(by_year) - 1 - jnp.argmax(counts[::-1], axis=0, keepdims=True)
        if chosen is not None:
            wanted = leading(chosen) * counts
            weights = jnp.where(wanted.sum(axis=0, keepdims=True) > 0, wanted, weights)
        total = jnp.sum(jnp.where(weights > 0, weights * by_year, 0.0), axis=0, keepdims=True)
        return ratio(total, weights.sum(axis=0, keepdims=True))

    def mature_weight(self, mature_weight: ArrayLike, weight: ArrayLike) -> Float[Array, "1 ..."]:
        """Mean weight times mean maturity, for a model that holds only their product."""
        return self.mean("weight", weight) * self.mean(
            "maturity", ratio(mature_weight, weight), jnp.asarray(weight) > 0
        )


AS_LAST_YEAR = Basis()
