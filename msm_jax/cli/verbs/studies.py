"""check, new and examples."""

import shutil
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from msm_jax.cli.shared import Changes, StudyArgument, open_study, say
from msm_jax.errors import InputError, suggest
from msm_jax.examples import example_folders


def check(study: StudyArgument, changes: Changes = None) -> None:
    """List every problem in a study, without fitting it."""
    checked = open_study(study, changes)
    say(
        f"{checked.title}: {checked.model}, {checked.years[0]}-{checked.years[-1]}, {', '.join(checked.species)}",
        "bold",
    )
    for table, rows in checked.rows.items():
        reasons = "".join(f", {count} left out ({reason})" for reason, count in rows["left_out"].items())
        say(f"  {table}: {rows['read']} rows read, {rows['used']} used{reasons}")
    for warning in checked.warnings:
        say(f"Warning: {warning}", "yellow")
    say("The study is ready to fit.", "green")


def new(
    example: Annotated[str, typer.Argument(help="A bundled example; see `msm-jax examples`.")],
    destination: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
) -> None:
    """Copy an example, as the start of your own study."""
    from msm_jax.study.writing import refuse_occupied

    folders = example_folders()
    if example not in folders:
        raise InputError(f"There is no example '{example}'. {suggest(example, folders)}")
    refuse_occupied(destination)
    destination.mkdir(parents=True, exist_ok=True)
    for file in folders[example].glob("*.*"):
        shutil.copyfile(file, destination / file.name)
    say(f"Wrote {destination}. Edit it, then run: msm-jax check {destination}")


def examples() -> None:
    """List the bundled examples."""
    for name, folder in example_folders().items():
        settings = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
        say(f"{name:<20} {settings['model']:<20} {settings['title']}")


VERBS = {"check": check, "new": new, "examples": examples}
