"""Settings that a study gives, but that its other choices or its data leave with nothing to act on."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pydantic import BaseModel

from msm_jax.sheets.review import SETTINGS, Review

PREDATION_OFF = "predation is off"


class Unused(NamedTuple):
    """These `keys` of the `section` at the dotted `path` have no effect; `reason` follows the word "since".

    A key at its default asks for nothing and is passed over, unless writing it down `misleads` even so.
    """

    path: str
    section: BaseModel
    keys: Iterable[str]
    reason: str
    misleads: bool = False


def keys_but(section: BaseModel, *kept: str) -> list[str]:
    return [key for key in type(section).model_fields if key not in kept]


def _given(path: str, section: BaseModel, keys: Iterable[str], *, at_default: bool) -> Iterator[str]:
    for key in (key for key in keys if key in section.model_fields_set):
        default = type(section).model_fields[key].get_default(call_default_factory=True)
        if at_default or getattr(section, key) != default:
            yield f"{path}.{key}".removeprefix(".")


def warn_of_unused(candidates: Iterable[Unused], review: Review) -> None:
    """One warning for each reason, which names every key that the study gave in vain."""
    by_reason: dict[str, list[str]] = {}
    for path, section, keys, reason, misleads in candidates:
        for key in _given(path, section, keys, at_default=misleads):
            by_reason.setdefault(reason, []).append(key)
    for reason, named in by_reason.items():
        review.warn(SETTINGS, f"{', '.join(named)}: not used, since {reason}.")
