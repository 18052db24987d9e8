"""When two spellings are one name, and how text is kept from being run as a formula."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9.]+(e[+-]?[0-9]+)?")


def tidy(cell: Any) -> str:
    """A cell as text, without stray spaces or invisible characters. A workbook holds the name 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell)
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(cell: Any) -> str:
    """What all spellings of a name share, whatever their letter case and spacing."""
    return unicodedata.normalize("NFKC", tidy(cell)).casefold()


def fold_label(cell: Any) -> str:
    """The same for a header or a file's name, where "Sample size" and "sample.size" are sample_size."""
    return re.sub(r"[ _.\-]+", "_", fold(cell)).strip("_")


def _unaccented(text: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFD", text) if not unicodedata.combining(letter))


def match_name(cell: Any, names: Iterable[str]) -> str | None:
    """The one name that `cell` spells. Accents may be left off where that confuses no two names."""
    options = list(names)
    for simplify in (fold, lambda text: _unaccented(fold_label(text))):
        wanted = simplify(cell)
        if wanted and len(found := [name for name in options if simplify(name) == wanted]) == 1:
            return found[0]
    return None


def as_inert(text: str) -> str:
    """Text for a CSV cell. A leading apostrophe stops a spreadsheet from running it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def from_inert(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def shown(cell: Any) -> str:
    """A cell quoted for a message."""
    text = tidy(cell)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
