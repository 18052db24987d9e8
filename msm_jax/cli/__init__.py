"""The `msm-jax` command. Each module of `verbs` lists its own in `VERBS`, and imports heavy libraries only when run."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

import msm_jax
from msm_jax.cli import verbs
from msm_jax.cli.process import claim_process
from msm_jax.cli.shared import BAD_INPUT, complain
from msm_jax.errors import InputError
from msm_jax.progress import with_remarks
from msm_jax.study.extensions import load_file

# The help lists the verbs in the order of an assessment. One that is not named here comes last.
STEPS = {
    "Prepare a study": ("examples", "new", "import", "check"),
    "Estimate": ("fit", "sample"),
    "Test the fit": ("residuals", "retro", "jitter", "profile", "sensitivity", "selftest", "compare"),
    "Give advice": ("project", "reference-points", "mse", "export"),
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"msm-jax {msm_jax.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    extension: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.py", help="First run this file of your own models or terms; may be repeated."),
    ] = None,
) -> None:
    """Multispecies fish stock assessment. Start with: msm-jax fit chilean-hake --out out

    Exit status: 0 done; 2 bad input, nothing written; 3 did not converge, results written and marked so.
    """
    for file in extension or ():
        load_file(file)


def make_app() -> typer.Typer:
    app = typer.Typer(callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    modules = (import_module(f"{verbs.__name__}.{module.name}") for module in pkgutil.iter_modules(verbs.__path__))
    found = {name: verb for module in modules for name, verb in module.VERBS.items()}
    step_of = {name: step for step, names in STEPS.items() for name in names}
    for name in step_of | found:
        app.command(name, rich_help_panel=step_of.get(name))(found[name])
    return app


def main(arguments: list[str] | None = None) -> None:
    """Without `arguments`, this is the whole process and takes them from the command line."""
    if arguments is None:
        claim_process()
    try:
        with with_remarks():
            make_app()(arguments, prog_name="msm-jax")
    except InputError as failure:
        complain(str(failure))
        sys.exit(BAD_INPUT)
    except OSError as failure:
        complain(f"{failure.filename or 'A file'}: {failure.strerror or failure}.")
        sys.exit(BAD_INPUT)
