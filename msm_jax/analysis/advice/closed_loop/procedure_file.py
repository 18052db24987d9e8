"""A table of procedures, with a row for each rule of each. It has the columns of mse_procedures.csv."""

from pathlib import Path
from typing import Any

import pandas as pd

from msm_jax.analysis.advice.closed_loop.procedures import OF_AN_ERROR, WORDS, Options
from msm_jax.errors import InputError, Problem, suggest
from msm_jax.models.base import Setup
from msm_jax.results.named_points import USUAL_NAMES, point_name
from msm_jax.sheets.files.cells import Source, frame_sheet
from msm_jax.sheets.numerals import Notation, is_number, notation_of
from msm_jax.sheets.parsing import with_every_column
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column, Table
from msm_jax.sheets.spelling import match_name, shown
from msm_jax.sheets.tables.reader import read_tables
from msm_jax.study.load import read_table_file

OF_A_RULE = ("f", "trigger", "limit")
OF_A_PROCEDURE = ("max_change", *OF_AN_ERROR)
# Numbers are read as text first, since a rule's may name a reference point.
_OPTIONAL = ("assessment", "species", "fleet", "index", *OF_A_RULE, *OF_A_PROCEDURE)
PROCEDURES = Table(
    "procedures",
    "Management procedures.",
    (
        Column("procedure", "name", "It names the procedure that the row belongs to."),
        *(Column(name, "name", "", False, True) for name in _OPTIONAL),
    ),
    key=("procedure", "species", "fleet"),
    required=True,
)


def _rows(given: str | Path | pd.DataFrame, setup: Setup, review: Review) -> tuple[pd.DataFrame, Notation]:
    if isinstance(given, pd.DataFrame):
        sheet = frame_sheet(given, "table procedures", numbered=False)
    elif not isinstance(given, str | Path):
        raise InputError(f"procedures must be a table, its path or a dict; not {given!r}.")
    elif not (path := Path(given).expanduser()).is_file():
        raise InputError(Problem("there is no such file of procedures.", str(given)))
    else:
        sheet = read_table_file(path, [column.name for column in PROCEDURES.columns])
    settings, sources = setup.study.checked, {PROCEDURES.name: Source(sheet.file, lambda _: sheet)}
    review.files[PROCEDURES.name] = sheet.file
    reading = read_tables(sources, {PROCEDURES.name: PROCEDURES}, settings, review)
    review.stop_on_problems()
    rows = with_every_column(reading.tables[PROCEDURES.name], PROCEDURES)
    cells = [cell for name in (*OF_A_RULE, *OF_A_PROCEDURE) for cell in rows[name].dropna()]
    return rows, notation_of(cells, [], settings.files.decimal, points_usual=sheet.separator in (",", None))


def _value(column: str, cell: str, notation: Notation, setup: Setup, folder: Path) -> Any:
    """Raises ValueError for a cell that is at fault."""
    if column in ("species", "fleet"):
        names = {fishery[column == "species"] for fishery in setup.fisheries}
        if (name := match_name(cell, names)) is None:
            what = "fishery" if column == "fleet" else "fished species"
            raise ValueError(f"{shown(cell)} is no {what}. {suggest(cell, names)}")
        return name
    if column == "assessment":
        return match_name(cell, WORDS) or (str(folder / cell) if (folder / cell).exists() else cell)
    if column in ("procedure", "index") or (column in OF_A_RULE and point_name(cell)):
        return cell
    if column in OF_A_RULE and not is_number(cell):
        raise ValueError(f"{shown(cell)} is neither a number nor a reference point, such as {USUAL_NAMES}.")
    if (number := notation.number(cell)) < 0 and column not in ("bias", "autocorrelation"):
        raise ValueError(f"{number:g} must be at least 0.")
    return number


def _add(options: Options, cells: dict[str, Any], setup: Setup) -> None:
    """Raises ValueError for a row that does not agree with itself or with those before it."""
    for key in (key for key in ("assessment", *OF_A_PROCEDURE) if key in cells):
        if options.setdefault(key, cells[key]) != cells[key]:
            raise ValueError(f"{key} differs from that in an earlier row of this procedure; give one.")
    if "index" in cells:
        options.setdefault("index", []).append(cells["index"])
    species, fleet = cells.get("species"), cells.get("fleet")
    if species and fleet and (fleet, species) not in setup.fisheries:
        raise ValueError(f"{fleet} does not fish {species}.")
    rule = {"annual_f" if key == "f" and not fleet else key: cells[key] for key in OF_A_RULE if key in cells}
    if rule or species or fleet:
        options.setdefault("rule", {})[fleet or species or ""] = rule


def read_procedures(given: str | Path | pd.DataFrame, setup: Setup) -> tuple[dict[str, Options], list[str]]:
    """Each procedure's options, and any warnings. A study's folder is looked for beside the file first."""
    review, procedures = Review({}), dict[str, Options]()
    rows, notation = _rows(given, setup, review)
    folder = Path(given).expanduser().parent if isinstance(given, str | Path) else Path()
    for row, texts in rows.iterrows():
        cells = {}
        for column, cell in texts.dropna().items():
            try:
                cells[str(column)] = _value(str(column), cell, notation, setup, folder)
            except ValueError as fault:
                review.refuse(PROCEDURES.name, str(fault), row, str(column))
        try:
            _add(procedures.setdefault(cells["procedure"], {}), cells, setup)
        except ValueError as fault:
            review.refuse(PROCEDURES.name, str(fault), row)
    review.stop_on_problems()
    return procedures, review.warnings
