"""A study's settings from study.toml, or from a workbook's sheet of dotted keys and values."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from msm_jax.errors import InputError, Problem
from msm_jax.sheets.files.cells import Sheet, read_text
from msm_jax.sheets.keys import parse_value, set_key, split_key
from msm_jax.sheets.limits import MOST_SETTINGS_BYTES
from msm_jax.sheets.numerals import Notation, is_missing, is_number, notation_of
from msm_jax.sheets.parsing import refuse_artefact
from msm_jax.sheets.review import Review
from msm_jax.sheets.spelling import fold, shown, tidy

# What word processors and web pages put in place of spaces and quotes.
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u201c": '"', "\u201d": '"'})
_SPAN = re.compile(r"\[?([0-9]+) ?(?:[-\u2013:;,]|to|\.\.) ?([0-9]+)\+?\]?")
_TRUTH = {"true": True, "false": False, "verdadero": True, "falso": False}


class Entry(NamedTuple):
    path: tuple[str, ...]
    value: Any
    note: str


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MOST_SETTINGS_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as failure:
        fault = str(failure)
    for mended in (text.replace("\u00a0", " "), text.translate(_TYPOGRAPHY)):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(mended)
    found = re.search(r"line ([0-9]+)", fault)
    line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    hints = {
        r"= *-?[0-9]+,[0-9]": " Numbers here take a decimal point, and no thousands separator.",
        r"= *(?!true|false)[^\W\d]": ' Put words in quotes, as in kind = "survey".',
        r"^ *\[?[^=\"]*[^\x00-\x7f]|^ *\[[^\"\]]*\w \w": ' Quote a name with accents or spaces: [species."jurel sur"].',
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    raise InputError(Problem(f"this is not valid TOML: {fault}, in {shown(line)}.{hint}", str(path)))


def _is_free_text(key: str) -> bool:
    return fold(key) == "title" or fold(key).startswith("provenance.")


def is_span(key: str) -> bool:
    return fold(key).endswith(("years", "ages"))


def _whole(number: float) -> float | int:
    """A workbook holds every number as a float."""
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else number


def _value(key: str, cell: Any, notation: Notation) -> Any:
    if _is_free_text(key):
        return cell if isinstance(cell, str) else tidy(cell)
    refuse_artefact(cell)
    if not isinstance(cell, str):
        return cell if isinstance(cell, bool) else _whole(cell)
    text = tidy(cell).translate(_TYPOGRAPHY)
    if is_span(key) and (span := _SPAN.fullmatch(text)):
        return [int(span[1]), int(span[2])]
    if is_number(text):
        return _whole(notation.number(text))
    if re.fullmatch(r"\[[^\[\]{}\"]*;[^\[\]{}\"]*\]", text):
        return [_value("", item, notation) for item in text[1:-1].split(";")]
    if not text.startswith(("[", "{", '"')):
        return _TRUTH.get(text.lower(), text)
    if isinstance(value := parse_value(text), str) and not text.startswith('"'):
        raise ValueError(f"{shown(text)} cannot be read. Write a list as [0.5, 1.5] or as [0,5; 1,5].")
    if re.fullmatch(r"\[[-0-9, ]*\]", text) and re.search("[0-9],[0-9]", text) and ", " in text:
        raise ValueError(f"{shown(text)} has commas of two kinds. With decimal commas, write a list as [0,5; 1,5].")
    return value


def _entries(sheet: Sheet) -> dict[int, tuple[str, Any]]:
    """The rows that give a key a value. Without the headers `key` and `value`, keys are in the column of `model`."""
    marks = [(n, at) for n, row in sheet.rows.items() for at, cell in enumerate(row) if fold(cell) in ("key", "model")]
    first, at = marks[0] if marks else (0, 0)
    headed = bool(marks) and fold(sheet.rows[first][at]) == "key"
    header = [fold(cell) for cell in sheet.rows[first]] if headed else []
    beside = header.index("value") if "value" in header else at + 1
    rows = {n: dict(enumerate(row)) for n, row in sheet.rows.items() if n > first or not headed}
    pairs = {number: (row.get(at), row.get(beside)) for number, row in rows.items()}
    return {
        number: (tidy(key), value)
        for number, (key, value) in pairs.items()
        if tidy(value) and not tidy(key).startswith("#") and not (is_missing(value) and not _is_free_text(tidy(key)))
    }


def read_settings_sheet(sheet: Sheet, review: Review, decimal: Any = None) -> dict[str, Any]:
    """The settings as study.toml would give them. A key with a blank value is left at its default."""
    entries = _entries(sheet)
    decimal = fold(decimal or next((value for key, value in entries.values() if fold(key) == "files.decimal"), None))
    cells = [value for key, value in entries.values() if not _is_free_text(key) and not is_span(key)]
    cells += [item for x in cells if isinstance(x, str) and ";" in x for item in x.strip("[] ").split(";")]
    notation = notation_of(cells, (), decimal if decimal in ("point", "comma") else None, points_usual=False)
    settings: dict[str, Any] = {}
    rows: dict[str, int] = {}
    for number, (key, cell) in entries.items():
        try:
            if not key:
                raise ValueError(f"the value {shown(cell)} has no key beside it.")
            parts = split_key(key)
            if (earlier := rows.setdefault(".".join(parts).casefold(), number)) != number:
                raise ValueError(f"{key} is set in row {earlier} too; keep one.")
            set_key(settings, [parts[0].lower(), *parts[1:]], _value(key, cell, notation))
        except ValueError as fault:
            review.problems.append(Problem(str(fault), sheet.file, number))
    review.key_rows = rows
    return settings


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def toml_value(value: Any) -> str:
    """A value on one line of TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def flattened(settings: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, (*path, key))
        else:
            yield (*path, key), value


def sheet_entry(path: tuple[str, ...], value: Any) -> tuple[str, Any]:
    """A setting as the key and the cell that `read_settings_sheet` reads back to it."""
    key = ".".join(f'"{part}"' if "." in part else part for part in path)
    if value is None or isinstance(value, int | float) or _is_free_text(key):
        return key, value
    plain = isinstance(value, str) and re.fullmatch(r"[^\W\d][\w ]*", value) and value.lower() not in _TRUTH
    return key, value if plain and not is_missing(value) else toml_value(value)
