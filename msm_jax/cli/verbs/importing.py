"""import."""

from pathlib import Path
from typing import Annotated

import typer

from msm_jax.cli.shared import parse_changes, say


def import_files(
    sources: Annotated[list[Path], typer.Argument(metavar="SOURCE...", help="The other program's files or folders.")],
    program: Annotated[str, typer.Option("--from", metavar="rceattle|lowestoft|sms", help="Whose files they are.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder for the study.")] = Path("study"),
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For Lowestoft files: state_space (as in SAM), catch_at_age, or by default msvpa."
        ),
    ] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Give a setting; may be repeated.")
    ] = None,
    allow_losses: Annotated[
        bool, typer.Option("--allow-losses", help="Go on without what cannot be carried over. Reports will name it.")
    ] = False,
) -> None:
    """Turn Lowestoft files, an Rceattle workbook or an SMS run into a study."""
    from msm_jax.importers import import_study

    study, notes = import_study(
        sources, program, model=model, settings=parse_changes(changes), allow_losses=allow_losses
    )
    text = "".join(f"{note}\n" for note in notes)
    study.save(out, beside={"import-notes.txt": text.encode()} if notes else None)
    for note in notes:
        say(f"Note: {note}", "yellow")
    say(f"Wrote {out}. Next: msm-jax check {out}")


VERBS = {"import": import_files}
