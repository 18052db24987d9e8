"""Options that take several numbers, where a comma might also be a decimal mark or part a number's thousands."""

import re
from collections.abc import Iterable

from msm_jax.cli.shared import say
from msm_jax.errors import InputError

_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}([, ]\d{3})+(?!\d)")
_POINTED_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\deE])")
# 0,3 or 1,25, though not 0,5000 or 90000,0: those close a fishery.
_DECIMAL_COMMA = re.compile(r"(?<!\d)(0,(?!0+\b)\d{1,3}|\d+,(?!0+\b)\d\d?)(?!\d)")


def numbers(option: str, words: Iterable[str]) -> list[float]:
    """Numbers separated by commas or spaces."""
    text = " ".join(words)
    if not all(part.strip() for part in text.split(",")):
        raise InputError(f"{option} has a blank in '{text}'. Write every number, with 0 for none.")
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{option} needs numbers, as in 0.5,1.5; not '{text}'.") from None


def doubts(option: str, entries: Iterable[str] | None, *, amounts: bool = False) -> list[str]:
    """A warning for each entry that may have been meant otherwise. `amounts` are tonnes or prices."""
    warnings = []
    for entry in entries or ():
        text = entry.rpartition("=")[2].strip()
        if found := _THOUSANDS.search(text):
            meant = re.sub("[, ]", "", found[0])
        elif "." not in text and (found := _DECIMAL_COMMA.search(text)):
            meant = found[0].replace(",", ".")
        elif amounts and (found := _POINTED_THOUSANDS.search(text)):
            meant = found[0].replace(".", "")
        else:
            continue
        read = " then ".join(f"{value:.12g}" for value in numbers(option, [text]))
        warnings.append(f"{option} {entry} is read as {read}. If {found[0]} means {meant}, write it as {meant}.")
    return warnings


def listed_numbers(option: str, given: list[str] | None, more: list[str] | None) -> list[float] | None:
    if more and not given:
        raise InputError(f"Did not expect '{more[0]}'. Give one study or result, and put numbers after {option}.")
    if not given:
        return None
    words = [*given, *(more or ())]
    values = numbers(option, words)
    for warning in doubts(option, (word.strip(", ") for word in words)):
        say(f"Warning: {warning}", "yellow")
    return values


def by_name(option: str, entries: list[str] | None) -> dict[str, list[float]] | None:
    """NAME=1,2 entries as lists by name. An entry without a name is filed under the empty one."""
    parts = [entry.rpartition("=") for entry in entries or ()]
    named = {name.strip(): numbers(option, [values]) for name, _, values in parts}
    if len(named) < len(parts):
        raise InputError(f"{option} is given twice for the same name. Separate the years' values by commas.")
    return named or None
