"""fit and sample."""

from pathlib import Path
from typing import Annotated

import typer

import msm_jax as msm
from msm_jax.cli.analyses import SourceArgument, open_source
from msm_jax.cli.process import early_programs, early_report
from msm_jax.cli.shared import Changes, Device, Out, Report, Seed, StudyArgument, conclude, open_study
from msm_jax.results.folders import check_destination


def fit(
    study: StudyArgument,
    out: Out = Path("out"),
    changes: Changes = None,
    start: Annotated[Path | None, typer.Option(metavar="RESULT", help="Start from a saved result's estimates.")] = None,
    max_steps: Annotated[int, typer.Option(min=0, help="The most steps that the optimiser may take.")] = 20_000,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Fit a study by maximum likelihood, with standard errors."""
    with early_report(report) as draw:
        with early_programs(study):
            checked = open_study(study, changes)
            check_destination(out)
            earlier = msm.open_result(start) if start else None
            result = msm.fit(checked, start=earlier, max_steps=max_steps, device=device)
        conclude(result, out, report=report, draw=draw)


def sample(
    study: SourceArgument,
    out: Out = Path("out"),
    changes: Changes = None,
    method: Annotated[str, typer.Option(metavar="nuts|sir", help="NUTS, or sampling-importance-resampling.")] = "nuts",
    chains: Annotated[int, typer.Option(help="Chains.")] = 4,
    draws: Annotated[int, typer.Option(help="Draws kept from each chain.")] = 1000,
    warmup: Annotated[int, typer.Option(help="NUTS: tuning draws for each chain.")] = 500,
    superchains: Annotated[
        int | None, typer.Option(help="NUTS: groups of many short chains, to be judged by nested R-hat.")
    ] = None,
    target_accept: Annotated[float, typer.Option(help="NUTS: raise it towards 1 against divergences.")] = 0.9,
    proposal: Annotated[str, typer.Option(metavar="mode|uniform", help="SIR: where proposals come from.")] = "mode",
    proposals: Annotated[int, typer.Option(help="SIR: how many proposals to weigh.")] = 100_000,
    seed: Seed = 0,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Sample the posterior. If it is interrupted, the same command takes up where it stopped."""
    checked = open_source(study, changes)
    check_destination(out)
    checkpoint = out / ".msm_jax.checkpoint.npz"
    posterior = msm.sample(
        checked,
        method=method,
        chains=chains,
        draws=draws,
        warmup=warmup,
        superchains=superchains,
        target_accept=target_accept,
        proposal=proposal,
        proposals=proposals,
        seed=seed,
        checkpoint=checkpoint,
        device=device,
    )
    try:
        conclude(posterior, out, report=report)
    except typer.Exit:
        checkpoint.unlink(missing_ok=True)
        raise
    checkpoint.unlink(missing_ok=True)


VERBS = {"fit": fit, "sample": sample}
