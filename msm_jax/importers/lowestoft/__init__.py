"""The Lowestoft files of ICES, as VPA, XSA, SAM and FLR use them. `stock` reads them, for each model's own module."""

from pathlib import Path

from msm_jax.errors import InputError, Problem
from msm_jax.importers import Imported, Request
from msm_jax.importers.lowestoft.assessed import OF_LANDINGS
from msm_jax.importers.lowestoft.catch_at_age import as_catch_at_age
from msm_jax.importers.lowestoft.several import Part, joined, species_names
from msm_jax.importers.lowestoft.state_space import as_state_space
from msm_jax.importers.lowestoft.stock import read_stock
from msm_jax.importers.lowestoft.vpa import as_vpa


def _part(source: Path, model: str) -> Part:
    if model == "msvpa":
        study, notes = as_vpa(read_stock(source))
        return Part(dict(study.settings), dict(study.tables), notes)
    return (as_state_space if model == "state_space" else as_catch_at_age)(read_stock(source, OF_LANDINGS))


def convert(request: Request) -> Imported:
    """Each source is a stock's folder, or any file in it, such as the index file."""
    parts, problems = list[Part](), list[Problem]()
    for source in request.sources:
        try:
            parts.append(_part(source, request.model))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    whole = parts[0] if len(parts) == 1 else joined(dict(zip(species_names(request.sources), parts, strict=True)))
    return Imported(request.study(whole.settings, whole.tables, whole.losses), whole.notes)
