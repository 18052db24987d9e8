"""An Rceattle workbook, of any version's layout, as a `catch_at_age` study."""

from collections.abc import Mapping
from typing import Any

from msm_jax.errors import InputError, Problem, suggest
from msm_jax.importers import GO_ON, Imported, Request
from msm_jax.importers.rceattle.arguments import Arguments
from msm_jax.importers.rceattle.catchability import add_catchability
from msm_jax.importers.rceattle.compositions import add_compositions
from msm_jax.importers.rceattle.diet import add_diet
from msm_jax.importers.rceattle.environment import add_environment
from msm_jax.importers.rceattle.fleets import add_series, add_time, add_weights, name_fleets
from msm_jax.importers.rceattle.leftovers import name_leftovers
from msm_jax.importers.rceattle.rations import add_rations
from msm_jax.importers.rceattle.selectivity import add_selectivity
from msm_jax.importers.rceattle.species import add_species, name_species
from msm_jax.importers.rceattle.translation import Translation
from msm_jax.importers.rceattle.workbook import Workbook
from msm_jax.sheets.keys import with_changes
from msm_jax.sheets.spelling import fold
from msm_jax.study.study import Study

UNITS = (
    "Numbers are read as thousands and weights as kg, so catches, indices and other food are tonnes. Rceattle's own "
    "examples are in those units, though its column notes say kg. If yours differ, set [units]."
)
OTHER_YEARS = (
    "--set years may be the cause, since each fleet keeps the settings of the workbook's own years. "
    "Change styr and endyr in the workbook instead."
)
VERSION_5 = (
    "The workbook is read with the conventions of Rceattle 5, which were not compared with a fit by it: "
    "accumulation bins are pooled, a shared curve or q pays its penalties once, Q_prior is a mean, and one value "
    "rescales both sexes."
)


def _translate(to: Translation) -> None:
    name_species(to)
    add_species(to)
    name_fleets(to)
    add_environment(to)
    for fleet in (fleet for fleet in to.fleets if fleet.settings):
        for add in (add_time, add_series, add_weights, add_selectivity, add_catchability, add_compositions):
            with to.gathering():
                add(to, fleet)
    add_diet(to)
    add_rations(to)
    name_leftovers(to)


def _new_names(to: Translation, settings: Mapping[str, Any]) -> dict[str, str]:
    """The key of each species or fleet that only --set can have added, and what to say should it be misspelt."""
    found = {}
    for kind in ("species", "fleets"):
        for name in settings[kind] if isinstance(settings.get(kind), Mapping) else ():
            if name not in to.settings[kind]:
                hint = suggest(name, to.settings[kind])
                found[f"{kind}.{name}"] = f"--set {kind}.{name}: the workbook's {kind} do not include {name}. {hint}"
    return found


def _checked(to: Translation, changes: Mapping[str, Any]) -> Study:
    settings = with_changes(to.settings, changes)
    try:
        return Study(settings, to.tables())
    except InputError as failure:
        asked, added = tuple(fold(key.replace('"', "")) for key in changes), _new_names(to, settings)
        problems = []
        for x in failure.problems:
            new = [Problem(text) for key, text in added.items() if x.cause.startswith((f"{key}.", f"{key}:"))]
            of_set = new or fold(x.cause).startswith(asked)
            problems += [*new, Problem(f"--set {x.cause}") if of_set else to.in_workbook(x)]
        if settings.get("years") != to.settings["years"] and not any(x.cause.startswith("--set") for x in problems):
            problems.append(Problem(OTHER_YEARS))
        raise InputError(*dict.fromkeys(problems)) from None


def convert(request: Request) -> Imported:
    arguments, book = Arguments(request.changes), Workbook(request.sources[0])
    version = arguments.choice("version", (3, 4, 5), book.version)
    to = Translation(book, version, arguments.predation, {*arguments.given, *arguments.keys})
    if to.version >= 5:
        to.assume(VERSION_5)
    with to.gathering():
        _translate(to)
    if to.losses and not request.allow_losses:
        to.problems += [*to.losses, Problem(GO_ON)]
    if to.problems:
        raise InputError(*dict.fromkeys(to.problems))
    arguments.apply(to)
    provenance = {"assumed": to.assumptions, "lost": list(to.losses.values())}
    to.settings["provenance"] |= {kind: " ".join(dict.fromkeys(texts)) for kind, texts in provenance.items() if texts}
    notes = [*to.notes, arguments.note, UNITS]
    return Imported(_checked(to, arguments.changes), list(dict.fromkeys(notes)))
