"""sensitivity, jitter, profile, retro, selftest, residuals and compare."""

from pathlib import Path
from typing import Annotated, Any

import typer

import msm_jax as msm
from msm_jax.cli.analyses import (
    Into,
    MoreNumbers,
    Scheduler,
    SourceArgument,
    changed,
    destination,
    open_source,
    present,
    run_batch,
    save,
)
from msm_jax.cli.number_lists import listed_numbers
from msm_jax.cli.shared import Changes, Device, Out, Report, Seed
from msm_jax.errors import InputError
from msm_jax.results.folders import check_destination

Words = list[str] | None


def sensitivity(
    source: SourceArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY", help="An input, such as other_food, m1, ration or suitability; repeatable."),
    ],
    more: MoreNumbers = None,
    factors: Annotated[Words, typer.Option(metavar="X,Y,...", help="The multipliers; by default 0.8,1.2.")] = None,
    output: Annotated[
        Words, typer.Option(metavar="NAME", help="An output, such as ssb or 'm2\\[age=0]'; repeatable.")
    ] = None,
    elasticities: Annotated[bool, typer.Option(help="Add the exact response to a 1% change.")] = True,
    refit: Annotated[bool, typer.Option(help="With --no-refit there are only elasticities.")] = True,
    out: Into = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Scale inputs, refit, and give the percentage change in the outputs."""
    chosen = listed_numbers("--factors", factors, more) if refit else []
    options: dict[str, Any] = {"source": open_source(source, changes), "scheduler": scheduler, "device": device}
    options |= {"vary": vary, "outputs": output, "elasticities": elasticities}
    options |= {} if chosen is None else {"factors": chosen}
    panels = ["sensitivity", "sensitivity_by_year", "elasticities"]
    run_batch(msm.sensitivity, destination(source, out, changes), report, panels, **options)


def jitter(
    source: SourceArgument,
    starts: Annotated[int, typer.Option(help="How many scattered starts to try.")] = 20,
    spread: Annotated[float, typer.Option(help="Their sd; 1 is a factor of e in a positive parameter.")] = 1.0,
    species: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Begin only this stock afresh; may be repeated.")
    ] = None,
    seed: Seed = 0,
    out: Into = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Fit from many starting values, to see whether a better fit exists."""
    options = {"source": open_source(source, changes), "scheduler": scheduler, "device": device, "species": species}
    folder = destination(source, out, changes)
    run_batch(msm.jitter, folder, report, ["jitter", "optima"], starts=starts, spread=spread, seed=seed, **options)


def profile(
    source: SourceArgument,
    over: Annotated[str, typer.Option(metavar="NAME", help="A parameter, an input such as m1, or 'ssb\\[hake,2003]'.")],
    more: MoreNumbers = None,
    values: Annotated[Words, typer.Option(metavar="X,Y,...", help="Where to hold it.")] = None,
    points: Annotated[int, typer.Option(help="Without --values, this many about the estimate.")] = 11,
    out: Into = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Profile the likelihood over one quantity, by component."""
    held = listed_numbers("--values", values, more)
    options = {"source": open_source(source, changes), "scheduler": scheduler, "device": device}
    folder = destination(source, out, changes)
    run_batch(msm.profile, folder, report, ["profile"], over=over, values=held, points=points, **options)


def retro(
    source: SourceArgument,
    peels: Annotated[int, typer.Option(help="The most years of data to leave out.")] = 5,
    out: Into = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Refit without the last years, for Mohn's rho and forecast skill."""
    options = {"source": open_source(source, changes), "scheduler": scheduler, "device": device}
    run_batch(msm.retro, destination(source, out, changes), report, ["retro", "forecast_skill"], peels=peels, **options)


def selftest(
    source: SourceArgument,
    replicates: Annotated[int, typer.Option(help="How many sets of data to simulate.")] = 100,
    seed: Seed = 0,
    out: Into = None,
    changes: Changes = None,
    scheduler: Scheduler = None,
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Simulate data from the fit and refit, for bias and the coverage of intervals."""
    options = {"source": open_source(source, changes), "scheduler": scheduler, "device": device}
    folder = destination(source, out, changes)
    run_batch(msm.selftest, folder, report, ["selftest"], replicates=replicates, seed=seed, **options)


def residuals(
    source: SourceArgument, out: Into = None, changes: Changes = None, device: Device = "auto", report: Report = True
) -> None:
    """Write one-step-ahead residuals and runs tests as tables."""
    opened, folder = open_source(source, changes), destination(source, out, changes)
    save(result := msm.residuals(opened, device=device), folder, report)
    present(result, "residuals", folder, report, ["one_step_ahead", "one_step_at_age", "runs_tests"])


def compare(
    sources: Annotated[list[str], typer.Argument(metavar="STUDY|RESULT...", help="Differences are from the first.")],
    against: Annotated[
        Words,
        typer.Option(
            metavar="KEY=VALUE",
            help="Compare with the first study changed so, as in predation.suitability=none; repeatable.",
        ),
    ] = None,
    out: Out = Path("comparison"),
    device: Device = "auto",
    report: Report = True,
) -> None:
    """Set results side by side, with AIC or LOO where those are valid."""
    from msm_jax.analysis.diagnostics.compare import named_sources

    if len(sources) + bool(against) < 2:
        raise InputError("Give at least two results or studies, or one and --against predation.suitability=none.")
    check_destination(out)
    opened = {name: open_source(str(source), None) for name, source in named_sources(sources).items()}
    if against:
        first = next(iter(opened.values()))
        study = first.study if isinstance(first, msm.Result) else first
        opened = {", ".join(against): changed(study, against, "--against")} | opened
    save(result := msm.compare(opened, device=device), out, report)
    present(result, "compare", out, report, ["comparison", "differences"])


VERBS = {verb.__name__: verb for verb in (sensitivity, jitter, profile, retro, selftest, residuals, compare)}
