"""check, new and examples."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from msm_jax.cli.shared import BAD_INPUT, Changes, StudyArgument, complain, open_study, say
from msm_jax.errors import InputError, suggest
from msm_jax.examples import example_folders

if TYPE_CHECKING:
    from msm_jax.study.study import Study


def _check_quantities(study: "Study") -> None:
    """Only the model itself knows what it reports, so a study with derived priors or terms has to wait for JAX."""
    if study.checked.derived_priors or study.checked.terms:
        import jax

        from msm_jax.inference.objective import Estimation

        estimation = Estimation.of(study)
        if study.checked.terms:
            jax.eval_shape(estimation.objective.evaluate, estimation.layout.start)


def check(study: StudyArgument, changes: Changes = None) -> None:
    """List every problem in a study, without fitting it."""
    try:
        checked = open_study(study, changes)
        _check_quantities(checked)
    except InputError as failure:
        for warning in failure.warnings:
            say(f"Warning: {warning}", "yellow")
        # Unlike the other verbs, this one never cuts the list short.
        complain("\n".join(map(str, failure.problems)))
        say(f"{len(failure.problems)} problem{'s' * (len(failure.problems) > 1)} to mend.", "bold red", stderr=True)
        raise typer.Exit(BAD_INPUT) from None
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
    destination: Annotated[Path, typer.Argument(metavar="DIR|FILE.xlsx", help="A new folder or workbook.")],
    blank: Annotated[bool, typer.Option("--blank", help="Keep its keys and headers, but none of its numbers.")] = False,
) -> None:
    """Copy an example, as the start of your own study. A workbook has a note on each column."""
    from msm_jax.sheets.files.writing import is_workbook, refuse_occupied, write_new
    from msm_jax.study.load import load
    from msm_jax.study.saving import blank_folder, study_workbook

    folders = example_folders()
    if example not in folders:
        raise InputError(f"There is no example '{example}'. {suggest(example, folders)}")
    refuse_occupied(destination)
    study = load(folders[example])
    if blank and is_workbook(destination):
        write_new(destination, study_workbook(study.settings, study.schema, {}, None))
    elif blank:
        write_new(destination, blank_folder(study.settings, study.schema))
    elif is_workbook(destination):
        study.save(destination)
    else:
        write_new(destination, {file.name: file.read_bytes() for file in folders[example].glob("*.*")})
    say(f"Wrote {destination}. {'Fill it in' if blank else 'Edit it'}, then run: msm-jax check {destination}")


def examples() -> None:
    """List the bundled examples."""
    for name, folder in example_folders().items():
        settings = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
        say(f"{name:<20} {settings['model']:<20} {settings['title']}")


VERBS = {"check": check, "new": new, "examples": examples}
