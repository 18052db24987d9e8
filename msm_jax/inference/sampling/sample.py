"""Bayesian sampling, from a study or its fit to a Result that ArviZ reads."""

import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from msm_jax.errors import InputError, listed
from msm_jax.inference.checkpoint import Checkpoint, study_identity
from msm_jax.inference.layout import Layout
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.fit import fit, stored_theta
from msm_jax.inference.optimising.search import Optimum
from msm_jax.inference.optimising.verdict import misfits
from msm_jax.inference.sampling.guide import rough_objectives
from msm_jax.inference.sampling.laplace_check import disagreements, laplace_check
from msm_jax.inference.sampling.mode import whitened_posterior
from msm_jax.inference.sampling.nested import (
    DRAWS_TO_SHOW_DRIFT,
    LEAST_CHAINS_IN_EACH,
    LEAST_SUPERCHAINS,
    diagnose_nested,
    usual_superchains,
)
from msm_jax.inference.sampling.nuts import NutsOptions, run_nuts, transitions_done
from msm_jax.inference.sampling.nuts_kernel import MAX_TREE_DEPTH
from msm_jax.inference.sampling.posterior import summarise_draws
from msm_jax.inference.sampling.sir import PROPOSALS_IN_BLOCK, Resample, run_sir
from msm_jax.inference.sampling.variances import marginal_mode, straightened_posterior
from msm_jax.inference.summaries import common_summary, parameter_table
from msm_jax.inference.workload import device_for
from msm_jax.models.base import Finding
from msm_jax.progress import progress_bar, tell
from msm_jax.result import Result
from msm_jax.results.arviz_bridge import diagnose
from msm_jax.results.storage import as_json
from msm_jax.results.tables import Estimate, from_draws, standard_order
from msm_jax.study.study import Study

RHAT_LIMIT = 1.01
LEAST_ESS = 400
# A few divergences draw a warning. More than this share means that part of the posterior was missed.
MOST_DIVERGENT = 0.01
UNCONVERGED_START = "The fit before sampling did not converge"
# What a posterior's summary keeps of the fit's. It describes the optimum, which the posterior also holds.
OF_THE_OPTIMUM = (
    "objective", "components", "max_gradient", "positive_definite", "parameters", "steps", "francis_weights",
    "random_effects",
)  # fmt: skip


class _Draws(NamedTuple):
    """`by_parameter` holds diagnostics for the free elements of theta."""

    thetas: np.ndarray
    statistics: dict[str, np.ndarray]
    findings: list[Finding]
    summary: dict[str, Any]
    by_parameter: dict[str, np.ndarray]


def _judge_nuts(thetas: np.ndarray, statistics: dict[str, np.ndarray], layout: Layout, options: NutsOptions) -> _Draws:
    draws, names, nested = thetas[..., layout.free], layout.names[layout.free], options.superchains
    checks, by_chance, adrift = diagnose_nested(draws, nested) if nested else (diagnose(draws), 1.0, np.False_)
    limit = max(RHAT_LIMIT, by_chance)
    rhat = np.nan_to_num(checks["rhat"], nan=np.inf)
    bulk, tail = np.nan_to_num([checks["ess_bulk"], checks["ess_tail"]])
    # Draws that alternate about the mean raise the bulk ESS, and do nothing for the ends of an interval.
    ess = np.minimum(bulk, tail)
    divergences, findings = int(statistics["diverging"].sum()), []
    longer = f"Try more draws (--draws {2 * options.draws}), or a prior on these."
    warmer = f"Try a longer warm-up (--warmup {max(2 * options.warmup, 100)})."
    if (apart := rhat > limit).any():
        which, kind = listed(names[apart][np.argsort(-rhat[apart])], 5), "nested R-hat" if nested else "R-hat"
        advice = warmer if nested else longer
        text = f"The chains disagree: {kind} reaches {rhat[apart].max():.3f}, for {which}. {advice}"
        findings.append(Finding(text, True))
    if adrift.any():
        findings.append(Finding(f"The chains are still drifting, for {listed(names[adrift], 5)}. {warmer}", True))
    if nested and options.draws < DRAWS_TO_SHOW_DRIFT:
        findings.append(Finding("So few draws cannot show whether the chains are still drifting. Try --draws 10."))
    if ess.min() < LEAST_ESS:
        which = listed(names[np.argsort(ess)][: (ess < LEAST_ESS).sum()], 5)
        text = f"The effective sample size is as low as {int(ess.min())}, under {LEAST_ESS}, for {which}. {longer}"
        # So few draws would leave nested R-hat too uncertain to show a fault.
        findings.append(Finding(text, ess.min() < (LEAST_ESS if nested else LEAST_ESS / 4)))
    if divergences:
        higher = 1 - (1 - options.target_accept) / 4
        text = f"{divergences} transitions diverged, so intervals may be too narrow. Try --target-accept {higher:.3g}, "
        fatal = statistics["diverging"].mean() > MOST_DIVERGENT
        findings.append(Finding(text + "or priors on the parameters that the data say least about.", fatal))
    if (capped := np.mean(statistics["n_steps"] >= 2**MAX_TREE_DEPTH - 1)) > 0.05:
        findings.append(Finding(f"{capped:.0%} of transitions hit the longest path allowed. Try a longer --warmup."))
    summary = {"max_rhat": rhat.max(), "min_ess_bulk": bulk.min(), "min_ess_tail": tail.min()}
    summary |= {"rhat_limit": limit, "divergences": divergences} | vars(options)
    statistics = statistics | {"tree_depth": np.ceil(np.log2(statistics["n_steps"] + 1)).astype(int)}
    return _Draws(thetas, statistics, findings, summary, checks)


def _judge_sir(resample: Resample, proposal: str, proposals: int) -> _Draws:
    size, findings = resample.effective_size, []
    if size < LEAST_ESS:
        remedy = "--proposal mode or --method nuts" if proposal == "uniform" else "more --proposals or --method nuts"
        text = (
            f"SIR's effective sample size is {size:.1f} from {proposals:,} proposals, too small to use. Try {remedy}."
        )
        findings.append(Finding(text, True))
    summary: dict[str, Any] = {"max_rhat": None, "min_ess_bulk": size, "min_ess_tail": None, "divergences": None}
    summary["largest_weight"] = resample.largest_weight
    summary |= {"chains": 1, "draws": len(resample.thetas), "proposal": proposal, "proposals": proposals}
    return _Draws(resample.thetas[None], {"lp": resample.log_density[None]}, findings, summary, {})


def _check_options(method: str, proposal: str, options: NutsOptions, proposals: int) -> None:
    nested = options.superchains
    fewest = 1 if nested else 8
    rules = [
        (method in ("nuts", "sir"), f"method must be nuts or sir, not '{method}'."),
        (proposal in ("mode", "uniform"), f"proposal must be mode or uniform, not '{proposal}'."),
        (options.chains >= 1 and proposals >= 1, "chains and proposals must be at least 1."),
        (options.draws >= fewest, f"draws must be at least {fewest}, not {options.draws}."),
        (nested is None or method == "nuts", "superchains belong to the method nuts."),
        (
            nested is None or LEAST_SUPERCHAINS <= nested <= options.chains / LEAST_CHAINS_IN_EACH,
            f"superchains must be at least {LEAST_SUPERCHAINS}, with {LEAST_CHAINS_IN_EACH} or more chains in each, "
            f"not {nested} for {options.chains} chains.",
        ),
        (options.warmup >= 0 and options.seed >= 0, "warmup and seed cannot be negative."),
        (0 < options.target_accept < 1, f"target_accept must lie between 0 and 1, not at {options.target_accept}."),
    ]
    if broken := [message for holds, message in rules if not holds]:
        raise InputError(*broken)


def sample(
    source: Result | Study | str | Path,
    *,
    method: str = "nuts",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    superchains: int | None = None,
    target_accept: float = 0.9,
    proposal: str = "mode",
    proposals: int = 100_000,
    seed: int = 0,
    checkpoint: str | Path | None = None,
    device: str = "auto",
    progress: bool = True,
) -> Result:
    """Sample the posterior, starting from a fit. A study is fitted first.

    A run that does not converge still returns: see `Result.converged` and `Result.warnings`.

    Args:
        source: a Result, a Study, or whatever `load` takes.
        method: "nuts", or "sir" for sampling-importance-resampling.
        chains, draws: SIR returns chains * draws as one chain.
        warmup, target_accept: NUTS's tuning draws for each chain, and the acceptance rate that it aims for.
        superchains: for many short chains, the number of groups that each share a start, to be judged by nested
            R-hat. With 64 or more chains of under 100 draws, a number is chosen for you.
        proposal, proposals: SIR proposes from the "mode" or from "uniform" priors, this many times.
        seed: the same seed gives the same draws.
        checkpoint: a file in which NUTS keeps its state. The same call takes up where it was stopped.
        device: "cpu", "gpu", or "auto", which takes a GPU only if there is one and the work is large.
        progress: whether to show progress on a terminal.
    """
    if superchains is None and method == "nuts":
        superchains = usual_superchains(chains, draws)
    began, options = time.perf_counter(), NutsOptions(chains, draws, warmup, target_accept, seed, superchains)
    _check_options(method, proposal, options, proposals)
    fitted = source if isinstance(source, Result) else fit(source, device=device, progress=progress)
    if not (fitted.summary["parameters"] or fitted.summary.get("random_effects")):
        raise InputError("This study estimates no parameter, so there is nothing to sample.")
    if fitted.summary["objective"] is None:
        return fitted
    total = chains * (warmup + draws) if method == "nuts" else proposals
    together = (chains, "chain") if method == "nuts" else (min(proposals, PROPOSALS_IN_BLOCK), "proposal")
    placed = device_for(fitted.study, device, progress, *together)
    with placed, progress_bar(f"Sampling by {method.upper()}", total, show=progress) as show:
        estimation = Estimation.of(fitted.study)
        layout = estimation.layout
        theta, hessian = stored_theta(fitted), fitted.optimum["hessian"].values
        mode = marginal_mode(estimation, theta, hessian) if layout.random.any() else None
        target = straightened_posterior(estimation, mode) if mode else whitened_posterior(estimation, theta, hessian)
        if method == "nuts":
            store = Checkpoint(checkpoint, (study_identity(fitted.study), repr(options)))
            resumed = transitions_done(store, options)
            if resumed:
                tell(f"Resuming from the checkpoint: {resumed} of {warmup + draws} draws a chain are done.", progress)
            elif store.exists:
                tell("The checkpoint is of another study, options or version, so sampling starts afresh.", progress)
            run = run_nuts(target, options, store, lambda n: show(advance=n * chains), rough_objectives(estimation))
            drawn = _judge_nuts(*run, layout, options)
            drawn.summary["resumed"] = resumed
        else:
            resample = run_sir(target, layout, proposal, proposals, chains * draws, seed, lambda n: show(advance=n))
            drawn = _judge_sir(resample, proposal, proposals)
        show(description="Summarising the draws")
        result = _result_of(estimation, fitted, drawn, method, seed, mode)
    result.summary["seconds"] = time.perf_counter() - began
    return result


def _inherited_findings(fitted: Result) -> list[Finding]:
    """What still holds of the result that sampling started from, and what was left behind with it."""
    texts = [text for text in fitted.warnings if "Francis's" in text or text.startswith(UNCONVERGED_START)]
    if not fitted.converged and fitted.summary["method"] == "maximum likelihood":
        texts.append(f"{UNCONVERGED_START}, so priors matter here. {fitted.warnings[0]}")
    if earlier := list(fitted.summary.get("analyses", {})):
        texts.append(f"The tables of {listed(earlier)} belong to the earlier result, and are not in this posterior.")
    return [Finding(text) for text in texts]


def _result_of(
    estimation: Estimation, fitted: Result, drawn: _Draws, method: str, seed: int, mode: Optimum | None
) -> Result:
    layout, study = estimation.layout, fitted.study
    posterior = summarise_draws(estimation, drawn.thetas, seed)
    estimate = from_draws(layout.to_natural(drawn.thetas.reshape(-1, len(layout))))
    diagnostics = {name: np.full(len(layout), np.nan) for name in drawn.by_parameter}
    for name, column in drawn.by_parameter.items():
        diagnostics[name][layout.free] = column
    estimate = Estimate(estimate.estimate, *np.where(layout.free, estimate[1:], np.nan))
    status = np.select([~layout.free, layout.random], ["fixed", "random effect"], "estimated")
    parameters = parameter_table(layout, estimate, status, **diagnostics)
    tables = posterior.tables | {"parameters": parameters}

    findings = drawn.findings + posterior.findings + misfits(tables["fits"]) + _inherited_findings(fitted)
    if mode and not any(finding.fatal for finding in drawn.findings):
        check = laplace_check(estimation, mode, drawn.thetas.reshape(-1, len(layout)), tables["annual"])
        tables["laplace_check"], findings = check, findings + disagreements(check)
    summary = common_summary(study, method, findings, "Converged.") | drawn.summary
    summary |= {key: fitted.summary[key] for key in OF_THE_OPTIMUM if key in fitted.summary}
    summary |= {"seed": seed, "predation_residual": posterior.largest_residual}
    summary["model_warnings"] = [finding.text for finding in posterior.findings]
    draw_axes = {name: posterior.groups["posterior"][name] for name in ("chain", "draw")}
    statistics = xr.Dataset({name: (("chain", "draw"), array) for name, array in drawn.statistics.items()}, draw_axes)
    groups = posterior.groups | {"sample_stats": statistics, "optimum": fitted.optimum}
    return Result(study, as_json(summary), standard_order(tables, study.species), groups)
