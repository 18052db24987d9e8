"""Arguments and output that the verbs share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from msm_jax.errors import InputError
from msm_jax.report.aside import Draw, here

if TYPE_CHECKING:
    import pandas as pd

    from msm_jax.result import Result
    from msm_jax.study.study import Study

BAD_INPUT = 2
NOT_CONVERGED = 3
LONGEST_WHOLE_WORD = 28

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A folder, a workbook or a bundled example.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting for this run; may be repeated.")
]
Device = Annotated[str, typer.Option(metavar="auto|cpu|gpu", help="Auto takes a GPU only for large work.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]


def say(text: str, style: str = "", *, stderr: bool = False) -> None:
    """Print text as it is: a user's names are never read as markup."""
    Console(stderr=stderr, soft_wrap=True).print(Text(text, style))


def complain(text: str) -> None:
    for line in text.splitlines():
        say(f"Error: {line}", "red", stderr=True)


def show_table(frame: "pd.DataFrame") -> None:
    """Print a table of text. It is wider than the terminal if that is the only way to keep words and numbers whole."""
    table = Table(box=None, header_style="bold", pad_edge=False)
    for position, name in enumerate(frame.columns):
        words = " ".join(map(str, [name, *frame.iloc[:, position]])).split()
        least = min(max(map(len, words), default=0), LONGEST_WHOLE_WORD)
        table.add_column(Text(str(name)), justify="right" if position else "left", overflow="fold", min_width=least)
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(str(cell)) for cell in row))
    Console().print(table, crop=False)


def parse_changes(changes: list[str] | None) -> dict[str, object]:
    from msm_jax.sheets.keys import parse_value

    if malformed := [change for change in changes or () if "=" not in change]:
        raise InputError(f"--set needs KEY=VALUE, as in predation.suitability=none, not '{malformed[0]}'.")
    pairs = (change.split("=", 1) for change in changes or ())
    return {key.strip(): parse_value(value) for key, value in pairs}


def open_study(source: str, changes: list[str] | None) -> "Study":
    from msm_jax.study.load import load

    return load(source, parse_changes(changes))


def conclude(result: "Result", out: Path, *, report: bool = True, draw: Draw = here) -> None:
    """Save a result, show it, and exit with its verdict."""
    from msm_jax.progress import progress_bar
    from msm_jax.results.storage import save_result
    from msm_jax.results.text import diagnostics, last_year, rows_left_out

    with progress_bar("Writing the results"):
        save_result(result, out, draw(result) if report else None)
    say(result.study.title, "bold")
    for kind in ("simulated", "assumed", "lost"):
        if text := result.summary["provenance"].get(kind):
            say(f"{kind.capitalize()}: {text}", "yellow")
    for line in rows_left_out(result.study.rows):
        say(line)
    if len(table := last_year(result)):
        show_table(table)
    say("; ".join(f"{name} {value}" for name, value in diagnostics(result).items()) + ".", "dim")
    for warning in result.warnings:
        if warning not in result.summary["verdict"]:
            say(f"Warning: {warning}", "yellow")
    say(result.summary["verdict"], "bold green" if result.converged else "bold red")
    say(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
