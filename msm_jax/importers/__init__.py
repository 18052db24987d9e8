"""Other programs' input files as studies. The module or package named after a program holds its `convert`."""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from msm_jax.errors import InputError, Problem, suggest
from msm_jax.study.study import Study


class Imported(NamedTuple):
    """`notes` names everything that was assumed, changed or could not be carried over."""

    study: Study
    notes: list[str]


def import_study(source: str | Path, program: str) -> Imported:
    """A study from the input files of another program: "rceattle" or "lowestoft"."""
    programs = [module.name for module in pkgutil.iter_modules(__path__)]
    if program.lower() not in programs:
        raise InputError(f"There is no importer for '{program}'. {suggest(program, programs)}")
    if not Path(source).exists():
        raise InputError(Problem("no such file or folder.", str(source)))
    return import_module(f"{__name__}.{program.lower()}").convert(Path(source))
