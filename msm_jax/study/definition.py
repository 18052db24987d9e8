"""All that the package needs to know of a model, as one value."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Table
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Settings

Data = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class ModelDefinition:
    """What a model asks of a study, and where its equations and plots are.

    Attributes:
        settings: the keys of study.toml.
        tables: from the checked settings, the tables that it reads.
        check: sees the settings and every table, empty if absent, and may replace a table with a tidied copy.
        parameters: from the same, its unknowns.
        title: its name in the report.
        build: from a Study, its Setup.
        panels: what it adds to the report.
        shorten: from a Study and a year, the peel of a model that cannot just leave later years without data.

    `build` and `panels` may be named as "package.module:name". They are then imported only when needed, so that
    checking a study waits for neither JAX nor matplotlib.
    """

    settings: type[Settings]
    tables: Callable[[Any], Iterable[Table]]
    check: Callable[[Any, Data, Review], None]
    parameters: Callable[[Any, Data], Iterable[Parameter]]
    _: KW_ONLY
    title: str
    build: Callable[[Any], Any] | str
    panels: Sequence[Any] | str = ()
    shorten: Callable[[Any, int], Any] | None = None


def resolved(given: Any) -> Any:
    """A field of a definition, imported if it was given by name."""
    return resolve_name(given) if isinstance(given, str) else given
