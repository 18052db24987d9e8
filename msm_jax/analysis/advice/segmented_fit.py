"""Segmented stock-recruit curves, fitted to any model's estimates of spawners and recruits after its own fit."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from msm_jax.analysis.findings import require
from msm_jax.errors import suggest
from msm_jax.models.base import Arrays
from msm_jax.models.basis import RecruitSource
from msm_jax.models.parts.segmented import segmented
from msm_jax.result import Result
from msm_jax.results.text import has_given_numbers
from msm_jax.runtime.pytree import Held, pytree, static

FEWEST_PAIRS = 5
TRIAL_CORNERS, NEWTON_STEPS = 100, 4


class Curves(NamedTuple):
    """By species. `plateau` is a mean, `level` is the curve's mean at the past spawners, and `sd` is of log recruits.

    A corner is `placed` if the pairs put it within their range. `spawned` is the last years' SSB, the latest first.
    """

    used: Array
    plateau: Array
    corner: Array
    sd: Array
    level: Array
    placed: Array
    spawned: Array

    def recruits(self, ssb: Array) -> Array:
        return segmented(ssb, self.plateau, self.corner)


def _fit_one(ssb: Array, recruits: Array, weights: Array, given: Array, errors: Array) -> tuple[Array, ...]:
    """Least squares in log recruits, with the corner within the spawning biomasses that were seen."""
    count, logs = weights.sum(), jnp.log(recruits)
    low, high = (pick(jnp.log(ssb), where=weights > 0, initial=x) for pick, x in ((jnp.min, 1e3), (jnp.max, -1e3)))

    def gaps(log_corner: Array) -> Array:
        return logs - jnp.log(segmented(ssb, 1.0, jnp.exp(log_corner)))

    def squares(log_corner: Array) -> Array:
        return weights @ (gaps(log_corner) - weights @ gaps(log_corner) / count) ** 2

    def newton(log_corner: Array, _: None) -> tuple[Array, None]:
        slope, bend = jax.jvp(jax.grad(squares), (log_corner,), (jnp.ones(()),))
        reach = (high - low) / (TRIAL_CORNERS - 1)
        return jnp.clip(log_corner - jnp.clip(slope / jnp.maximum(bend, 1e-12), -reach, reach), low, high), None

    trials = low + (high - low) * jnp.linspace(0, 1, TRIAL_CORNERS)
    best = lax.scan(newton, trials[jnp.argmin(jax.vmap(squares)(trials))], length=NEWTON_STEPS)[0]
    placed = (given == 0) & (best > low + 1e-6) & (best < high - 1e-6)
    best = jnp.where(given > 0, jnp.log(jnp.where(given > 0, given, 1.0)), best)
    sd = jnp.sqrt(squares(best) / (count - 1 - (given == 0)) + 1e-24)
    # The regression's own errors: of the corner, and then of the plateau for that corner.
    leverage = jax.jvp(gaps, (best,), (jnp.ones(()),))[1]
    spread = weights @ (leverage - weights @ leverage / count) ** 2
    best = jnp.where(placed, jnp.clip(best + errors[1] * sd / jnp.sqrt(spread + 1e-12), low, high), best)
    plateau, corner = (
        jnp.exp(weights @ gaps(best) / count + sd**2 / 2 + errors[0] * sd / jnp.sqrt(count)),
        jnp.exp(best),
    )
    return plateau, corner, sd, weights @ segmented(ssb, plateau, corner) / count, placed


@pytree
class Pairs:
    """`weights` are 1 for the years whose recruits count, and `lags` are the years from spawning to recruitment.

    `breakpoints` are in tonnes, or 0 where they are to be fitted.
    """

    lags: tuple[int, ...] = static()
    weights: Float[Held, "year species"]
    breakpoints: Float[Held, " species"]

    @classmethod
    def of(cls, result: Result, breakpoints: Mapping[str, float], source: RecruitSource | None) -> "Pairs":
        study, years = result.study, np.array(result.study.years)
        estimates = result.annual.pivot(index="year", columns=["quantity", "species"], values="estimate")
        require(
            (
                {"ssb", "recruits"} <= set(result.annual["quantity"]),
                f"The {study.model} model has no spawners and recruits to which to fit a segmented curve.",
            ),
            *(
                (name in study.species, f"breakpoints: there is no species '{name}'. {suggest(name, study.species)}")
                for name in breakpoints
            ),
            *((0 < x < np.inf, f"breakpoints: that of {name} must be above 0.") for name, x in breakpoints.items()),
        )
        ssb, recruits = (estimates[x].reindex(index=years, columns=study.species) > 0 for x in ("ssb", "recruits"))
        lags = {name: getattr(study.checked.species[name], "ages", (0,))[0] for name in study.species}
        paired = [recruits[name] & ssb[name].shift(lag, fill_value=False) for name, lag in lags.items()]
        weights = np.transpose(paired) * (years <= study.last_data_year)[:, None] * 1.0
        weights *= 1 if source is None else source.years > 0
        # Numbers that are data follow no curve.
        weights *= [not has_given_numbers(study, name) for name in study.species]
        require(
            *(
                (
                    not 0 < count < FEWEST_PAIRS,
                    f"A segmented curve needs {FEWEST_PAIRS} years of spawners and their "
                    f"recruits, and {name} has {count:.0f}.",
                )
                for name, count in zip(study.species, weights.sum(axis=0), strict=True)
            ),
            *(
                (count or name not in breakpoints, f"breakpoints: {name} has no estimated recruits, and so no curve.")
                for name, count in zip(study.species, weights.sum(axis=0), strict=True)
            ),
            (weights.any(), "No species has both spawners and recruits, so no segmented curve can be fitted."),
        )
        return cls(tuple(lags.values()), weights, np.array([breakpoints.get(x, 0.0) for x in study.species], float))

    def fit(self, report: Arrays, errors: Float[Array, "2 species"]) -> Curves:
        ssb, counted, used = report["ssb"], self.weights > 0, self.weights.any(axis=0)
        parents = jnp.stack([jnp.roll(ssb[:, i], lag) for i, lag in enumerate(self.lags)], axis=1)
        # A species without pairs gets a harmless fit, which is not used.
        pairs = (jnp.where(counted, parents, 1.0), jnp.where(counted, report["recruits"], 1.0))
        fitted = jax.vmap(_fit_one, in_axes=(1, 1, 1, 0, 1))(
            *pairs, jnp.where(used[None], self.weights, 1.0), self.breakpoints, errors
        )
        plateau, corner, sd, level, placed = fitted
        spawned = jnp.stack([ssb[max(len(ssb) - 1 - back, 0)] for back in range(max(1, *self.lags))])
        return Curves(used, plateau, corner, sd, level, placed, spawned)
