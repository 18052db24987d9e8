"""A study inside a saved result, which must open even when a later release's checks would refuse it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from msm_jax.errors import InputError
from msm_jax.sheets.review import Review
from msm_jax.study.checking import come_what_may
from msm_jax.study.random_effects import settings_in_force
from msm_jax.study.registry import definition_of
from msm_jax.study.respelling import salvaged
from msm_jax.study.study import Study

_REFUSED = "This result opens, but its study cannot be run again until these are mended with result.study.replace:"


def record_of(study: Study) -> dict[str, Any]:
    """What checking the study found, and the defaults that were in force."""
    if isinstance(study, RefusedStudy):
        return study._record
    return {
        "last_data_year": study.last_data_year,
        "warnings": study.warnings,
        "rows": study.rows,
        "years": study.years,
        "species": study.species,
        "settings_with_defaults": settings_in_force(study.checked, study.parameters, mode="json"),
    }


class RefusedStudy(Study):
    """A saved study that today's checks refuse. It can be read, saved and mended, but not fitted."""

    def __init__(
        self, settings: dict[str, Any], tables: dict[str, pd.DataFrame], record: dict[str, Any], refusal: InputError
    ) -> None:
        self.settings, self.tables, self._record, self._refusal = settings, tables, record, refusal
        self.last_data_year, self._places = record["last_data_year"], _review_of(tables)
        self._files = self._places.files
        with come_what_may():
            form = definition_of(settings, Review({}))
            if (checked := salvaged(form.settings, settings)) is not None:
                self.checked, self.schema = checked, {table.name: table for table in form.tables(checked)}

    def __getattr__(self, name: str) -> Any:
        if name in ("checked", "schema", "data", "parameters"):
            raise InputError(_REFUSED, *self._refusal.problems)
        raise AttributeError(name)

    @property
    def title(self) -> str:
        return self.settings.get("title") or "Untitled study"

    @property
    def model(self) -> str:
        return self.settings["model"]

    @property
    def years(self) -> list[int]:
        return list(self._record["years"])

    @property
    def species(self) -> list[str]:
        return list(self._record["species"])


def _review_of(tables: Mapping[str, pd.DataFrame]) -> Review:
    return Review({name: f"{name}.csv" for name in tables})


def restore(settings: dict[str, Any], tables: dict[str, pd.DataFrame], record: dict[str, Any]) -> Study:
    """The study as it was saved, with the warnings and the counts of rows that it had then."""
    try:
        study = Study(settings, tables, _review=_review_of(tables), _last_data_year=record["last_data_year"])
    except Exception as failure:  # Whatever a later release makes of the study, its result must open.
        refusal = failure if isinstance(failure, InputError) else InputError(f"its checks failed: {failure!r}.")
        study = RefusedStudy(settings, tables, record, refusal)
    study.tables, study.warnings, study.rows = tables, record["warnings"], record["rows"]
    return study
