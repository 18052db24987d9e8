"""The notes that guide someone filling in a study, and what is left of an example once it is emptied for them."""

from collections.abc import Iterator, Mapping
from typing import Any

from msm_jax.sheets.files.settings import Entry, flattened, toml_value
from msm_jax.sheets.schema import Column
from msm_jax.study.settings import Units

# By the end of a dotted key. A model's page in docs/models has the rest.
_KEY_NOTES = {
    "format": "The version of the file format.",
    "title": "Shown at the top of the report.",
    "model": "The model to fit. Its page under docs/models lists every key.",
    "years": "The first and last year, as [first, last]. Rows outside them are left out.",
    "random_effects": "true integrates out every deviation and estimates its variance. A list names only some.",
    "provenance.source": "Where the data come from. Repeated in the report.",
    "provenance.simulated": "Which inputs are simulated, if any. Repeated wherever results are shown.",
    "provenance.lost": "What an import could not carry over. Repeated wherever results are shown.",
    "provenance.assumed": "Which inputs are assumed, if any. Repeated wherever results are shown.",
    "units.numbers": "individuals, thousands, millions or billions. Blank is thousands.",
    "units.weight": "Of one fish and its ration: g or kg. Blank is kg.",
    "units.biomass": "Of catch and biomass: kg, t or kt. Blank is t.",
    "units.length": "mm, cm or m. Blank is cm.",
    "files.decimal": "point or comma. Needed only if a number stored as text, such as 1.234, is ambiguous.",
    "ages": "The first and last true age, as [first, last]. The last is a plus group.",
    "m1": "Natural mortality per year from causes other than the modelled predators. Blank uses biology's m1.",
    "other_food": "Biomass of the unmodelled prey open to this predator. Needed if its stomachs hold other food.",
    "growth.linf": "Von Bertalanffy asymptotic length. Growth is needed only with length compositions.",
    "growth.k": "Von Bertalanffy growth rate per year.",
    "growth.t0": "Age at length zero. Blank is 0.",
    "growth.cv": "Spread of length at age. Blank is 0.1.",
    "recruitment.form": "How recruits are modelled.",
    "recruitment.sigma": "Standard deviation of log recruitment.",
    "spawning_time": "When it spawns, as a fraction of the year. Blank is 0.",
    "species": "The species that this fleet catches or observes.",
    "kind": "fishery or survey.",
    "selectivity": "The form of selectivity at age.",
    "time": "When it runs, as a fraction of the year: July is 0.5. Blank is 0 for a survey and 0.5 for a fishery.",
    "measures": "What its index measures: biomass, spawning_biomass or numbers. Blank is biomass.",
    "min_age": "The youngest age that it sees. Blank is every age.",
    "catchability": "A number, such as 1 for an absolute index. Blank estimates it.",
    "predation.suitability": "Where prey suitability comes from; none fits each species alone, with no diet table.",
}
_OFFERED = ("title", "provenance.source", "provenance.assumed", *(f"units.{name}" for name in Units.model_fields))


def _key_note(path: tuple[str, ...]) -> str:
    if path[0] == "parameters":
        return "A parameter's start, fixed value, bounds or prior."
    return _KEY_NOTES.get(".".join(path[-2:])) or _KEY_NOTES.get(path[-1], "See the model's page under docs/models.")


def entries(settings: Mapping[str, Any], *, blank: bool) -> Iterator[Entry]:
    """Each setting with its note, and then the common ones that are not set.

    A blank study keeps the example's choices of model, but nothing that describes its data.
    """
    given = dict(flattened(settings))
    for path, value in given.items():
        note = _key_note(path)
        if not blank or path == ("format",):
            yield Entry(path, value, note)
        elif path[0] in ("title", "provenance", "units") or path[-1] == "measures":
            yield Entry(path, None, note)
        elif isinstance(value, str | bool) or value == {}:
            yield from [Entry(path, value, note)] * (path[0] != "parameters")
        elif path[0] != "parameters":
            yield Entry(path, None, f"{note} The example has {toml_value(value)}.")
    for key in (*_OFFERED, "files.decimal"):
        if (path := tuple(key.split("."))) not in given:
            yield Entry(path, None, _key_note(path))


def column_note(column: Column, units: Units | None) -> str:
    """A blank study has no `units` yet."""
    note = column.note if column.required else f"Optional. {column.note}"
    if column.unit and units and (unit := getattr(units, column.unit)):
        return f"{note} This study's unit is {unit} (units.{column.unit})."
    return f"{note} For another unit, set units.{column.unit}." if column.unit else note
