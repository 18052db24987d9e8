"""A checked study: settings, tables in standard units, and parameters."""

from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from msm_jax.errors import InputError
from msm_jax.sheets.files.writing import is_workbook, refuse_occupied, write_new
from msm_jax.sheets.keys import plain_settings, with_changes
from msm_jax.sheets.parsing import with_every_column
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Table
from msm_jax.sheets.tables.reader import read_tables
from msm_jax.study.checking import checked_settings, come_what_may, refuse_with_the_rest
from msm_jax.study.definition import ModelDefinition
from msm_jax.study.limits import check_limits
from msm_jax.study.parameters import apply_settings
from msm_jax.study.random_effects import check_random_effects
from msm_jax.study.registry import definition_of
from msm_jax.study.respelling import respelled, tidy_names
from msm_jax.study.saving import study_folder, study_workbook
from msm_jax.study.scale_warnings import warn_of_scales
from msm_jax.study.terms import term_parameters
from msm_jax.study.unit_warnings import warn_of_slips


class Study:
    """Settings and tables that have passed every check.

    `settings` has the shape of study.toml, and `tables` maps names to DataFrames with the columns of the CSV files,
    long or wide. A named index counts as a column.
    Bad input raises an InputError that lists each problem. A study does not change: `replace` makes a variant.

    Attributes:
        settings: the settings as given.
        tables: the tables as given, typed and long.
        warnings: doubts that do not stop a fit.
        rows: for each table, the rows read, used and left out by reason.

    What a model reads:
        checked: the settings with their defaults filled in.
        data: every table that the model knows, in standard units and within the years; empty if it was not given.
        parameters: the model's unknowns, with the study's starts, bounds and priors.
        last_data_year: the last year, or in a peel the last that has data.
        last_term_year: in a study that an analysis has shortened or lengthened, the last year of the one for which its
            derived priors and terms were written.
    """

    last_term_year: int | None = None

    def __init__(
        self,
        settings: Mapping[str, Any],
        tables: Mapping[str, pd.DataFrame],
        *,
        _review: Review | None = None,
        _last_data_year: int | None = None,
    ) -> None:
        if not isinstance(tables, Mapping):
            raise InputError(f"The tables must be a dict of DataFrames by name, not {type(tables).__name__}.")
        review = _review or Review({})
        given = tidy_names(plain_settings(settings))
        form = definition_of(given, review)
        self.settings = respelled(form.settings, given)
        self.checked: Any = checked_settings(form, self.settings, tables, review)
        self.schema = {table.name: table for table in form.tables(self.checked)}
        self.last_data_year = self.years[-1] if _last_data_year is None else _last_data_year
        reading = read_tables(tables, self.schema, self.checked, review)
        self.tables = reading.tables
        self._places = review.fresh()
        self._files = self._places.files
        if review.problems:
            refuse_with_the_rest(form, self.checked, self.schema, reading, partial(self._prepare, form), review)
        self.data = self._prepare(form, review)
        with come_what_may() if review.problems else nullcontext():
            declared = [*form.parameters(self.checked, self.data), *term_parameters(self.checked.terms, review)]
            check_random_effects(self.checked, declared, review)
            self.parameters = apply_settings(declared, self.checked.parameters, review)
        review.stop_on_problems()
        self.warnings = list(dict.fromkeys(review.warnings))
        self.rows = {name: _count_rows(frame, review.left_out.get(name, {})) for name, frame in self.tables.items()}

    @property
    def title(self) -> str:
        return self.checked.title or "Untitled study"

    @property
    def model(self) -> str:
        return self.checked.model

    @property
    def definition(self) -> ModelDefinition:
        return definition_of(self.settings, self._places.fresh())

    @property
    def years(self) -> list[int]:
        first, last = self.checked.years
        return list(range(first, last + 1))

    @property
    def species(self) -> list[str]:
        return self.checked.names("species")

    def replace(
        self, settings: Mapping[str, Any] | None = None, *, tables: Mapping[str, pd.DataFrame | None] | None = None
    ) -> "Study":
        """A new study with dotted keys set, as in `{"species.hake.m1": 0.3}`, and tables swapped. None removes."""
        swapped = dict(tables or {})
        kept = {name: frame for name, frame in (self.tables | swapped).items() if frame is not None}
        review = self._places.fresh(without=swapped)
        peeled = self.last_data_year if self.last_data_year < self.years[-1] else None
        changed = Study(with_changes(self.settings, settings or {}), kept, _review=review, _last_data_year=peeled)
        changed.last_term_year = self.last_term_year
        return changed

    def save(self, path: str | Path, *, beside: Mapping[str, bytes] | None = None) -> Path:
        """Write the study to a new folder or, if the name ends in .xlsx, to a new workbook.

        A folder also gets the files `beside`, by name, so that it has all or nothing.
        """
        destination = Path(path).expanduser()
        refuse_occupied(destination)
        if is_workbook(destination):
            return write_new(destination, study_workbook(self.settings, self.schema, self.tables, self.checked.units))
        return write_new(destination, {**(beside or {}), **study_folder(self.settings, self.tables)})

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {self.model}, {self.years[0]}-{self.years[-1]}, {', '.join(self.species)}>"

    def peeled(self, last_year: int, *, tables: Mapping[str, pd.DataFrame] | None = None) -> "Study":
        """The study as it stood in `last_year`. It keeps its years, so that every peel has one shape.

        Any `tables` take the place of those of the same name.
        """
        swapped = dict(tables or {})
        peel = Study(
            self.settings, self.tables | swapped, _review=self._places.fresh(swapped), _last_data_year=last_year
        )
        peel.last_term_year = self.last_term_year
        return peel

    def _prepare(self, form: ModelDefinition, review: Review) -> dict[str, pd.DataFrame]:
        data = {}
        for name, table in self.schema.items():
            data[name] = frame = with_every_column(self.tables.get(name, pd.DataFrame()), table)
            if frame.empty:
                continue
            for column in table.columns:
                if column.unit:
                    frame[column.name] *= self.checked.units.factor(column.unit)
            if "year" in frame:
                outside = (frame["year"] < self.years[0]) | (frame["year"] > self.years[-1] + table.year_after)
                frame = self._hide_later_years(review.leave_out(name, frame, outside, "outside the years"), table)
            warn_of_slips(frame[~frame.index.duplicated()], table, review)
            data[name] = frame.sort_values(list(table.key), kind="stable")
        check_limits(self.checked, review)
        form.check(self.checked, data, review)
        if not review.problems:
            warn_of_scales(self.checked, data, review)
        return data

    def _hide_later_years(self, frame: pd.DataFrame, table: Table) -> pd.DataFrame:
        last = self.last_data_year
        if last >= self.years[-1]:
            return frame
        known = frame[(frame["year"] <= last).fillna(True).to_numpy(bool)]
        if table.observations:
            return known
        final = known[(known["year"] == last).fillna(False).to_numpy(bool)]
        held = [final.assign(year=final["year"] + year - last) for year in self.years if year > last]
        return pd.concat([known, *held])


def _count_rows(frame: pd.DataFrame, left_out: Mapping[str, int]) -> dict[str, Any]:
    return {"read": len(frame), "used": len(frame) - sum(left_out.values()), "left_out": dict(left_out)}
