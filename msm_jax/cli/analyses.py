"""Arguments and output that the verbs of diagnostics and advice share."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from msm_jax.cli.shared import NOT_CONVERGED, open_study, say, show_table
from msm_jax.errors import InputError
from msm_jax.results.folders import check_destination

if TYPE_CHECKING:
    from msm_jax.result import Result
    from msm_jax.study.study import Study

MOST_ROWS_SHOWN = 60

SourceArgument = Annotated[
    str, typer.Argument(metavar="STUDY|RESULT", help="A study, which is fitted first, or the folder of a saved result.")
]
Into = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder for the results: by default the RESULT's own, or else out."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the refits on this Dask scheduler.")]
# An option takes one word, so the further numbers of `--factors 0.5 1 2` arrive as arguments.
MoreNumbers = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="NUMBER")]


def open_source(source: str, changes: list[str] | None) -> "Result | Study":
    """A saved result as it is. With changes to its settings, it is its study that goes on, to be fitted again."""
    from msm_jax.result import open_result
    from msm_jax.results.storage import is_result

    if not is_result(source):
        return open_study(source, changes)
    result = open_result(source)
    return changed(result.study, changes, "--set") if changes else result


def changed(study: "Study", changes: list[str], option: str) -> "Study":
    from msm_jax.sheets.keys import parse_value

    if malformed := [change for change in changes if "=" not in change]:
        raise InputError(f"{option} needs KEY=VALUE, as in predation.suitability=none, not '{malformed[0]}'.")
    return study.replace({key.strip(): parse_value(value) for key, value in (x.split("=", 1) for x in changes)})


def destination(source: str, out: Path | None, changes: list[str] | None) -> Path:
    """An analysis joins the result that it was given, so that one report gathers them all."""
    saved = (Path(source) / "results.nc").is_file()
    if saved and changes and out is None:
        raise InputError(f"--set makes a new fit, which would replace the one in {source}. Give --out.")
    folder = out or (Path(source) if saved else Path("out"))
    check_destination(folder)
    return folder


def run_batch(call: Callable[..., "Result"], out: Path, report: bool, panels: list[str], **options: Any) -> None:
    """Finished runs wait beside `out` until the result is saved, so that the same command resumes."""
    runs = out.resolve().with_name(f".{out.resolve().name}.{call.__name__}.runs")
    result = call(checkpoint=runs, **options)
    save(result, out, report)
    with suppress(OSError):
        for file in runs.glob("run-*"):
            file.unlink()
        runs.rmdir()
    present(result, call.__name__, out, report, panels)


def save(result: "Result", out: Path, report: bool) -> None:
    from msm_jax.progress import progress_bar

    with progress_bar("Writing the results"):
        result.save(out, report=report)


def _show_panels(result: "Result", names: list[str]) -> None:
    import pandas as pd

    from msm_jax.report.panels import all_panels
    from msm_jax.report.tables import as_table

    for panel in all_panels(result.study.model):
        if (
            panel.name in names
            and panel.table
            and panel.applies(result)
            and (table := as_table(panel.table(result))).rows
        ):
            say(f"\n{panel.words_for(result)[0]}", "bold")
            show_table(pd.DataFrame(table.rows[:MOST_ROWS_SHOWN], columns=table.headers))
            if len(table.rows) > MOST_ROWS_SHOWN:
                say(f"... and {len(table.rows) - MOST_ROWS_SHOWN} more rows.", "dim")


def present(result: "Result", name: str, out: Path, report: bool, panels: list[str]) -> None:
    """Show an analysis. The exit status is 3 if the fit under it did not converge, or if none of its runs did."""
    facts = result.summary.get("analyses", {}).get(name, {})
    say(result.study.title, "bold")
    for kind in ("simulated", "assumed", "lost"):
        if text := result.summary["provenance"].get(kind):
            say(f"{kind.capitalize()}: {text}", "yellow")
    _show_panels(result, panels)
    say("")
    earlier = [text for x in result.summary.get("analyses", {}).values() if x is not facts for text in x["warnings"]]
    for warning in result.warnings:
        if warning not in result.summary["verdict"] and warning not in earlier:
            say(f"Warning: {warning}", "yellow")
    if not result.converged:
        say(result.summary["verdict"], "bold red")
    if (runs := facts.get("runs")) and (facts["failed"] or name not in ("project", "catch_options", "compare")):
        say(f"{runs - facts['failed']} of {runs} runs succeeded.", "bold red" if facts["failed"] else "bold green")
    if text := facts.get("uncertainty"):
        say(f"The intervals allow for {text}.")
    files = ", ".join(f"{table}.csv" for table in facts.get("tables", ()))
    say(f"Results are in {out}" + f" ({files})" * bool(files) + (f"; open {out / 'report.html'}" if report else ""))
    if not result.converged or (runs and facts["failed"] == runs):
        raise typer.Exit(NOT_CONVERGED)
