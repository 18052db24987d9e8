"""import."""

from pathlib import Path
from typing import Annotated

import typer

from msm_jax.cli.shared import say


def import_files(
    source: Annotated[Path, typer.Argument(help="An Rceattle workbook, or a folder of Lowestoft files.")],
    program: Annotated[str, typer.Option("--from", metavar="rceattle|lowestoft", help="Whose files they are.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder for the study.")] = Path("study"),
) -> None:
    """Turn another program's input into a study, naming whatever cannot be carried over."""
    from msm_jax.importers import import_study

    study, notes = import_study(source, program)
    text = "".join(f"{note}\n" for note in notes)
    study.save(out, beside={"import-notes.txt": text.encode()} if notes else None)
    for note in notes:
        say(f"Note: {note}", "yellow")
    say(f"Wrote {out}. Next: msm-jax check {out}")


VERBS = {"import": import_files}
