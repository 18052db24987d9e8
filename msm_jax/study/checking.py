"""The order of a study's checks, which go on past each fault so as to find as many as they can."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from msm_jax.errors import InputError
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.sheets.schema import Table
from msm_jax.sheets.tables.reader import Reading, read_tables
from msm_jax.study.definition import Data, ModelDefinition
from msm_jax.study.parameters import apply_settings
from msm_jax.study.respelling import salvaged
from msm_jax.study.terms import term_parameters
from msm_jax.study.validation import validate


@contextmanager
def come_what_may() -> Iterator[None]:
    """For a study that is refused already. A form expects sound input, and may fail on this in any way."""
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _check_cells_alone(
    form: ModelDefinition, settings: Mapping[str, Any], tables: Mapping[str, Any], review: Review
) -> None:
    """With settings that are past saving, the names in them still let each cell be checked."""
    names: dict[str, Any] = {
        kind: dict.fromkeys(x) for kind in ("species", "fleets") if isinstance(x := settings.get(kind), dict)
    }
    cells = review.fresh()
    with come_what_may():
        bare: dict[str, Any] = {"years": None, "species": {}, "fleets": {}}
        schema = {table.name: table for table in form.tables(form.settings.model_construct(**bare))}
        if names.get("species"):
            read_tables(tables, schema, form.settings.model_construct(**bare | names), cells)
    # What rests on the units or the decimal mark cannot be judged without them.
    sound = [x for x in cells.problems if x.row and "units." not in x.cause and "files.decimal" not in x.cause]
    review.problems += sound


def checked_settings(
    form: ModelDefinition, settings: Mapping[str, Any], tables: Mapping[str, Any], review: Review
) -> Any:
    """The settings with their defaults. If some keys are at fault, it is the rest, and `review` has the problems."""
    with suppress(InputError):
        return validate(form.settings, settings, review)
    if (rest := salvaged(form.settings, settings)) is None:
        _check_cells_alone(form, settings, tables, review)
        review.stop_on_problems()
    return rest


def refuse_with_the_rest(
    form: ModelDefinition,
    settings: Any,
    schema: Mapping[str, Table],
    reading: Reading,
    prepare: Callable[[Review], Data],
    review: Review,
) -> None:
    """Run the later checks on what could be read, and raise all that does not merely follow from a known fault."""
    later, keys_at_fault = review.fresh(), any(x.file == review.files.get(SETTINGS) for x in review.problems)
    keys_at_fault |= SETTINGS in {place for place, _ in review.places.values()}
    with come_what_may():
        data = prepare(later)
        if not reading.unread and not reading.shortened:
            declared = [*form.parameters(settings, data), *term_parameters(settings.terms, later)]
            apply_settings(declared, settings.parameters, later)
    for problem in later.problems:
        place, column = later.places.get(problem, (SETTINGS, None))
        if place == SETTINGS:
            follows = bool(reading.unread) or keys_at_fault
        else:
            summed = place in reading.shortened and place in schema and column == schema[place].body
            follows = place in reading.unread or (problem.row is not None and summed)
            follows |= problem.row is not None and (place, column) in reading.patched
        review.problems += [] if follows else [problem]
    review.warnings += [] if reading.unread else later.warnings
    review.stop_on_problems()
