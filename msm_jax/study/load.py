"""Finding and reading a study's files."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from msm_jax.errors import InputError, Problem, listed, suggest
from msm_jax.examples import example_folders
from msm_jax.sheets.files.cells import Sheet, Source, read_delimited
from msm_jax.sheets.files.settings import read_settings_sheet, read_toml
from msm_jax.sheets.files.workbook import NOTES_SHEET, OTHER_SUFFIXES, SUFFIXES, read_workbook
from msm_jax.sheets.keys import with_changes
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.sheets.spelling import fold, fold_label
from msm_jax.study.study import Study

# Notepad adds .txt, and Windows hides that it has.
SETTINGS_FILES = ("study.toml", "study.toml.txt")
# In order of preference, where a folder has one table in several forms.
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *SUFFIXES, *OTHER_SUFFIXES)
_IMPORT_FIRST = "Lowestoft files, an Rceattle workbook or an SMS run must first be converted by `msm-jax import`."


def _visible(folder: Path) -> list[Path]:
    """A folder's files, without the hidden and the lock files that macOS and Excel leave."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")) and not path.is_dir())


def _locate(source: str | Path) -> Path:
    """The study's file of settings, or its workbook."""
    path, examples = Path(source).expanduser(), example_folders()
    if path.is_file() and path.suffix.lower() in (*SUFFIXES, ".toml"):
        return path
    files = _visible(path) if path.is_dir() else [path] * path.is_file()
    for name in (*SETTINGS_FILES, "study.xlsx"):
        if found := [file for file in files if file.name.lower() == name]:
            return found[0]
    if str(source) in examples:
        return examples[str(source)] / "study.toml"
    if path.suffix.lower() in OTHER_SUFFIXES and path.exists():
        raise InputError(Problem(f"a {path.suffix} workbook is not read; save it as .xlsx.", str(path)))
    if path.exists():
        cause = "a study is an .xlsx workbook or a folder that holds study.toml, and this is not one."
        raise InputError(Problem(f"{cause} {_IMPORT_FIRST}", str(path)))
    raise InputError(Problem(f"no such folder, workbook or example. {suggest(str(source), examples)}", str(source)))


def read_table_file(path: Path, headers: Collection[str]) -> Sheet:
    if path.suffix.lower() in OTHER_SUFFIXES:
        raise InputError(Problem(f"a {path.suffix} workbook is not read; save it as .xlsx or as CSV.", str(path)))
    if path.suffix.lower() not in SUFFIXES:
        return read_delimited(path, headers)
    if len(sheets := read_workbook(path)) != 1:
        raise InputError(Problem(f"a table's workbook needs one filled sheet, and this has {len(sheets)}.", str(path)))
    return next(iter(sheets.values()))


def _folder_sources(folder: Path, review: Review) -> dict[str, Source]:
    chosen: dict[str, Path] = {}
    files = _visible(folder)
    for suffix in _TABLE_SUFFIXES:
        for path in (path for path in files if path.suffix.lower() == suffix):
            first = chosen.setdefault(fold_label(path.stem), path)
            if first != path and first.suffix.lower() == suffix:
                review.problems.append(Problem(f"this has the same name as {first.name}; keep one.", str(path)))
            elif first != path:
                review.doubt(Problem(f"unused, since {first.name} is read in its place.", str(path)))
    return {
        path.stem: Source(str(path), partial(read_table_file, path), path.suffix.lower() in (".csv", ".tsv"))
        for path in chosen.values()
    }


def _held(sheet: Sheet, headers: Collection[str]) -> Sheet:
    return sheet


def load(source: str | Path, settings: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study: a folder, an .xlsx workbook, or the name of a bundled example.

    `settings` changes dotted keys first, as in `{"predation.suitability": "none"}`.
    """
    changes = settings or {}
    try:
        path = _locate(source)
        review = Review({SETTINGS: str(path)})
        tables: dict[str, Any] = {} if path.suffix.lower() in SUFFIXES else _folder_sources(path.parent, review)
    except OSError as failure:
        raise InputError(Problem(f"cannot be read: {failure.strerror}.", str(source))) from None
    if path.suffix.lower() not in SUFFIXES:
        return Study(with_changes(read_toml(path), changes), tables, _review=review)
    sheets = read_workbook(path)
    if (name := next((name for name in sheets if fold(name) == SETTINGS), None)) is None:
        cause = f"it needs a sheet '{SETTINGS}' of keys and values, and has {listed(sheets) or 'none'}."
        advice = f"`msm-jax new EXAMPLE study.xlsx` writes one to fill in. {_IMPORT_FIRST}"
        raise InputError(Problem(f"{cause} {advice}", str(path)))
    review.files[SETTINGS] = sheets[name].file
    given = read_settings_sheet(sheets.pop(name), review, changes.get("files.decimal"))
    tables = {name: Source(x.file, partial(_held, x), fold(name) != NOTES_SHEET) for name, x in sheets.items()}
    return Study(with_changes(given, changes), tables, _review=review)


def as_study(source: Study | str | Path) -> Study:
    return source if isinstance(source, Study) else load(source)
