"""Other programs' input files as studies."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from msm_jax.errors import InputError, Problem, listed, suggest
from msm_jax.sheets.keys import with_changes
from msm_jax.study.study import Study

GO_ON = "To import without what cannot be carried over, add --allow-losses. Every report will then name the loss."


class Importer(NamedTuple):
    """`module` holds `convert(request) -> Imported`. The first of its `models` is the default."""

    module: str
    models: tuple[str, ...]
    several_sources: bool = False


IMPORTERS = {
    "rceattle": Importer("rceattle", ("catch_at_age",)),
    "sms": Importer("sms", ("seasonal",)),
    "lowestoft": Importer("lowestoft", ("msvpa", "state_space", "catch_at_age"), several_sources=True),
}
# Programs whose input is Lowestoft files, and the model that is like each.
READ_LOWESTOFT = {"sam": "state_space", "xsa": "msvpa", "vpa": "msvpa"}


class Imported(NamedTuple):
    """`notes` names everything that was assumed, changed or could not be carried over."""

    study: Study
    notes: list[str]


class Request(NamedTuple):
    """What the user asked for. The `sources` exist, the importer knows the `model`, and `changes` has dotted keys."""

    sources: tuple[Path, ...]
    model: str
    changes: Mapping[str, Any]
    allow_losses: bool

    def study(
        self, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], losses: Iterable[Problem] = ()
    ) -> Study:
        """The study, with the user's changes. `losses` stop it unless they were allowed, and then stay with it."""
        lost = list(dict.fromkeys(losses))
        if lost and not self.allow_losses:
            raise InputError(*lost, Problem(GO_ON))
        told = {"provenance.lost": " ".join(map(str, lost))} if lost else {}
        return Study(with_changes(with_changes(settings, self.changes), told), tables)


def import_study(
    source: str | Path | Sequence[str | Path],
    program: str,
    *,
    model: str | None = None,
    settings: Mapping[str, Any] | None = None,
    allow_losses: bool = False,
) -> Imported:
    """A study from the input files of another program, such as "rceattle" or "lowestoft".

    Args:
        source: a file or folder, or several where the program keeps each stock apart.
        model: the model that the study is for, if the files suit more than one.
        settings: dotted keys to set, for what the files do not hold.
        allow_losses: go on without what would change the model and cannot be carried over. The study's provenance
            then names it.
    """
    if like := READ_LOWESTOFT.get(program.lower()):
        raise InputError(f"The input of {program.upper()} is Lowestoft files. Use --from lowestoft --model {like}.")
    if (importer := IMPORTERS.get(program.lower())) is None:
        raise InputError(f"There is no importer for '{program}'. {suggest(program, IMPORTERS)}")
    sources = tuple(map(Path, [source] if isinstance(source, str | Path) else source))
    if missing := [Problem("no such file or folder.", str(path)) for path in sources if not path.exists()]:
        raise InputError(*missing)
    if not sources or (len(sources) > 1 and not importer.several_sources):
        raise InputError(f"A study is imported from one source of {program}, and {len(sources)} were given.")
    changes = dict(settings or {})
    asked = changes.pop("model", None)
    model = model or asked or importer.models[0]
    if model not in importer.models:
        raise InputError(f"The files of {program} cannot make a study for '{model}', only {listed(importer.models)}.")
    study, notes = import_module(f"{__name__}.{importer.module}").convert(
        Request(sources, model, changes, allow_losses)
    )
    lost = study.checked.provenance.lost
    return Imported(study, [f"Lost: {lost}", *notes] if lost else notes)
