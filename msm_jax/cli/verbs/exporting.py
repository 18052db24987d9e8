"""export."""

from pathlib import Path
from typing import Annotated

import typer

from msm_jax.cli.shared import NOT_CONVERGED, say
from msm_jax.errors import InputError


def export(
    source: Annotated[Path, typer.Argument(metavar="RESULT", help="The folder of a fit or a posterior.")],
    form: Annotated[str, typer.Option("--to", metavar="lowestoft", help="The form of the files.")] = "lowestoft",
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder.")] = Path("natural-mortality"),
) -> None:
    """Write each species' natural mortality, M1 + M2, by year and age, for a single-species assessment."""
    from msm_jax.result import open_result
    from msm_jax.results.lowestoft import natural_mortality_files
    from msm_jax.sheets.files.writing import write_new

    if form.lower() != "lowestoft":
        raise InputError(f"--to must be lowestoft, not '{form}'.")
    result = open_result(source)
    files = natural_mortality_files(result)
    write_new(out, files)
    say(f"Wrote {', '.join(files)} in {out}.")
    if not result.converged:
        say(result.summary["verdict"], "bold red")
        raise typer.Exit(NOT_CONVERGED)


VERBS = {"export": export}
