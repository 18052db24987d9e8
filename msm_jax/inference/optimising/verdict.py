"""What is wrong with a fit, in words that say what to do."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.search import GRADIENT_LIMIT, Optimum
from msm_jax.inference.optimising.uncertainty import Uncertainty
from msm_jax.models.base import Finding
from msm_jax.results.misfit import DataSource, sources_in
from msm_jax.results.residuals import FEW_RUNS
from msm_jax.results.text import rounded

# The marginal gradient comes from differences, and so is judged by the distance to the optimum in standard errors.
MARGINAL_LIMIT = 1e-3
VANISHED_SD = 1e-3
VAGUE_LOG_SE = 3.0
LEFT_OUT = "The intervals do not include this misfit."


def _gradient_is_small(optimum: Optimum, uncertainty: Uncertainty) -> bool:
    """Very precise data can put the limit below rounding error; then a millionth of a standard error will do."""
    standard_errors_away = float(np.linalg.norm(optimum.curvature.gradient @ uncertainty.root))
    if optimum.effects:
        level = np.abs(optimum.curvature.gradient @ uncertainty.flat).max(initial=0.0) < MARGINAL_LIMIT
        return standard_errors_away < MARGINAL_LIMIT and (level or optimum.max_gradient < MARGINAL_LIMIT)
    return optimum.max_gradient < GRADIENT_LIMIT or (optimum.max_gradient < 1e-3 and standard_errors_away < 1e-6)


def model_findings(estimation: Estimation, optimum: Optimum) -> list[Finding]:
    review = estimation.setup.review
    return review(estimation.layout.values(optimum.theta), optimum.curvature.evaluation.report) if review else []


def _penalised_variances(estimation: Estimation) -> Iterator[Finding]:
    """An sd that is estimated beside deviations which are not integrated out takes them for exactly known."""
    settings = estimation.setup.study.checked
    for one in estimation.layout.parameters:
        left = [effect for effect in one.effects if not settings.integrates(effect)]
        if one.variance and left and np.any(one.flat(one.active) & ~one.flat(one.fixed)):
            fault = f"{one.name} is {'too low' if one.log else 'biased'} in this fit"
            advice = f"Add {listed(left)} to random_effects, or take it from a posterior, by msm-jax sample."
            yield Finding(f"{fault}. {advice}", only_of_a_fit=True)


def _vanished(estimation: Estimation, optimum: Optimum) -> np.ndarray:
    """The sds of random effects that have run to zero, but for those that their model has its own words for."""
    layout = estimation.layout
    if not optimum.effects:
        return np.zeros(len(layout), bool)
    plain = np.repeat([not one.at_bound for one in layout.parameters], [x.stop - x.start for x in layout.blocks])
    sds = layout.variance & layout.log & layout.free & plain
    return sds & (optimum.theta < np.log(VANISHED_SD))


def judge(estimation: Estimation, optimum: Optimum, uncertainty: Uncertainty) -> list[Finding]:
    """Findings on the search and the estimates. The fit has converged if none is fatal."""
    layout, evaluation = estimation.layout, optimum.curvature.evaluation
    findings = [*model_findings(estimation, optimum), *_penalised_variances(estimation)]
    arrived = np.isfinite(optimum.value) and _gradient_is_small(optimum, uncertainty)
    if optimum.out_of_steps and layout.free.any() and not arrived:
        return [
            Finding(
                f"The search used all its {optimum.steps} steps before reaching an optimum. Raise --max-steps.", True
            )
        ]
    if optimum.effects and (trouble := optimum.effects.mode.trouble) is not None:
        text = f"The random effects have no single most likely value, least of all {layout.names[trouble]}"
        advice = "Look for years or ages that no data inform, and for a variance fixed far too low or too high."
        return [Finding(f"{text}, so they cannot be integrated out. {advice}", True)]
    if not np.isfinite(optimum.value):
        broken = [name for name, value in evaluation.components.items() if not np.isfinite(value)]
        cause = (
            f"The objective is not finite in {listed(broken) or 'the model'}; check those data and any fixed values."
        )
        return findings if any(finding.fatal for finding in findings) else [Finding(cause, True), *findings]
    names, natural = layout.names, layout.to_natural(optimum.theta)
    if not arrived:
        worst = names[np.argmax(np.abs(optimum.curvature.gradient) * optimum.interior)]
        text = f"The search stopped short: the gradient is still {optimum.max_gradient:.2g}, largest for {worst}."
        findings.append(Finding(f"{text} Try other starting values, or fix what the data say little about.", True))
    if uncertainty.unidentified.any():
        which = listed(names[uncertainty.unidentified], 12)
        text = f"This is not a minimum along {which}" if uncertainty.saddle else f"The data cannot tell apart {which}"
        findings.append(Finding(f"{text}, so their standard errors are blank. Fix one, or give it a prior.", True))
    if (vanished := _vanished(estimation, optimum)).any():
        text = f"{listed(names[vanished])} ran to zero: the data show no variation beyond their own errors."
        advice = "The intervals take it as known, and may be too narrow. Remove the deviations, or give it a number."
        findings.append(Finding(f"{text} {advice}"))
    for parameter, block in zip(layout.parameters, layout.blocks, strict=True):
        for side, bound in (("lower", layout.lower), ("upper", layout.upper)):
            pressed = optimum.on_bound & ~vanished & (optimum.theta == bound)
            at = np.flatnonzero(pressed[block.start : block.stop]) + block.start
            if len(at):
                advice = parameter.at_bound or "Other intervals take it as known; widen the bound or give a prior."
                findings.append(
                    Finding(f"{listed(names[at])} ended on the {side} bound, {natural[at[0]]:.4g}. {advice}")
                )
    if (vague := layout.log & ~vanished & (uncertainty.parameter_errors > VAGUE_LOG_SE)).any():
        findings.append(Finding(f"The data say almost nothing about {listed(names[vague])}; consider a prior."))
    return findings


def _missed_series(source: DataSource) -> str:
    error = np.abs(np.log(source.seen["observed"] / source.seen["predicted"]))
    worst = error.idxmax()
    factor, relative = np.exp(error[worst]), source.seen.loc[worst, "observed"] / source.seen.loc[worst, "predicted"]
    miss = f"a factor of {rounded(float(f'{factor:.2g}'))}" if factor >= 1.5 else f"{100 * abs(relative - 1):.2g}%"
    return (
        f"The model does not follow {source.name}: it misses by up to {miss} in "
        f"{source.seen.loc[worst, 'year']}, and its residuals are {source.spread:.1f} times as large as the "
        f"stated errors allow. {LEFT_OUT}"
    )


def misfits(fits: pd.DataFrame) -> list[Finding]:
    """Data that the model cannot follow, and fish where it allows none."""
    texts, others, sources = [], [], sources_in(fits)
    for source in sources:
        is_series = source.misfit and source.form == "series" and "log_sd" in fits
        if is_series and source.seen["log_sd"].notna().all():
            texts.append(_missed_series(source))
        elif source.misfit:
            others.append(source.name)
        if len(source.impossible):
            places = source.rows.iloc[source.impossible][["bin", "year"]].astype(object).fillna("all years")
            cells = listed(f"bin {label} in {year}" for label, year in places.itertuples(index=False))
            texts.append(f"{source.name} has fish where the model allows none: {cells}.")
    if others:
        texts.append(f"The model misses {listed(others)} by more than the stated errors allow. {LEFT_OUT}")
    # Among many indices one will fail the runs test by chance, so the level is shared between them.
    tested = [source for source in sources if np.isfinite(source.chance_of_runs)]
    if trending := [source.name for source in tested if source.chance_of_runs < FEW_RUNS / len(tested)]:
        texts.append(f"The model misses a trend in {listed(trending)}: the residuals fail the runs test. {LEFT_OUT}")
    return [Finding(text) for text in texts]
