"""reference-points."""

from typing import Annotated

import typer

import msm_jax as msm
from msm_jax.cli.advice_options import AverageYears, Recruits, RecruitYears, assumptions
from msm_jax.cli.analyses import Into, SourceArgument, destination, open_source, present, save
from msm_jax.cli.number_lists import by_name, doubts
from msm_jax.cli.shared import Changes, Device, Report, Seed
from msm_jax.errors import InputError

Words = list[str] | None
PANELS = ["reference_points", "stated_limits", "segmented_curves", "equilibrium_recruits"]


def _by_species(option: str, entries: Words, example: str) -> dict[str, float]:
    named = by_name(option, entries) or {}
    if any(not name or len(values) != 1 for name, values in named.items()):
        raise InputError(f"{option} needs a species and one number, as in hake={example}.")
    return {name: values[0] for name, values in named.items()}


def reference_points(
    source: SourceArgument,
    spr: Annotated[float, typer.Option(help="The share of unfished spawners per recruit to keep.")] = 0.4,
    floor: Annotated[float, typer.Option(help="At the joint maximum, each stock's least share of unfished.")] = 0.2,
    price: Annotated[Words, typer.Option(metavar="SPECIES=X", help="Maximise value, not yield; repeatable.")] = None,
    max_f: Annotated[float, typer.Option(help="The highest F to consider, on fully selected fish.")] = 3.0,
    max_annual_f: Annotated[float | None, typer.Option(help="The same, with F as annual.csv gives it.")] = None,
    average_years: AverageYears = None,
    recruits: Recruits = None,
    recruit_years: RecruitYears = None,
    segmented: Annotated[
        bool, typer.Option("--segmented", help="Recruits follow a segmented curve, fitted to the estimates.")
    ] = False,
    corner: Annotated[
        Words, typer.Option("--breakpoint", metavar="SPECIES=X", help="That curve's breakpoint in tonnes; repeatable.")
    ] = None,
    intervals: Annotated[bool, typer.Option(help="Give each point its 95% interval.")] = True,
    draws: Annotated[
        int | None, typer.Option(help="Draws of the parameters. By default 100 of a posterior; a fit needs none.")
    ] = None,
    stochastic: Annotated[
        bool, typer.Option("--stochastic", help="Add long-term FMSY under random recruits, its range and Fp05.")
    ] = False,
    futures: Annotated[int, typer.Option(help="With --stochastic, the futures to simulate at each F.")] = 200,
    years: Annotated[int, typer.Option(help="Their length. The later half counts.")] = 100,
    f_error: Annotated[float, typer.Option(help="In them, the log sd of F about the F that is meant.")] = 0.0,
    f_correlation: Annotated[float, typer.Option(help="That error's correlation between years.")] = 0.0,
    seed: Seed = 0,
    out: Into = None,
    changes: Changes = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Find F at an SPR, F0.1, Fmax, MSY, the joint maximum and the Nash equilibrium, with predation."""
    prices, breakpoints = _by_species("--price", price, "1200"), _by_species("--breakpoint", corner, "300000")
    opened, folder = open_source(source, changes), destination(source, out, changes)
    result = msm.reference_points(
        opened,
        spr=spr,
        floor=floor,
        prices=prices,
        max_f=max_f,
        max_annual_f=max_annual_f,
        **assumptions(average_years, recruits, recruit_years),
        segmented=segmented,
        breakpoints=breakpoints,
        intervals=intervals,
        draws=draws,
        stochastic=stochastic,
        futures=futures,
        years=years,
        f_error=f_error,
        f_correlation=f_correlation,
        seed=seed,
        device=device,
    )
    if facts := result.summary.get("analyses", {}).get("reference_points"):
        doubtful = doubts("--price", price, amounts=True) + doubts("--breakpoint", corner, amounts=True)
        facts["warnings"] += doubtful
        result.summary["warnings"] += doubtful
    save(result, folder, report)
    present(result, "reference_points", folder, report, PANELS)


VERBS = {"reference-points": reference_points}
