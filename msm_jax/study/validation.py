"""Settings from plain dictionaries: dotted keys in, and pydantic's errors out in the user's words."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from msm_jax.errors import InputError, suggest
from msm_jax.study.review import SETTINGS, Review
from msm_jax.study.spelling import fold

S = TypeVar("S", bound=BaseModel)


def parse_value(text: str) -> Any:
    """A value as TOML would read it; a bare word is text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def split_key(dotted: str) -> list[str]:
    """The parts of a dotted key. A part in quotes may hold dots."""
    parts = [part.strip().strip('"') for part in re.findall(r'\s*"[^"]*"\s*|[^.]+', dotted)]
    if not parts:
        raise InputError(f"'{dotted}' is not a key; write one such as species.hake.m1.")
    return parts


def set_key(settings: dict[str, Any], parts: list[str], value: Any) -> None:
    """Set one key in place. None removes it."""
    named = settings.get(parts[0])
    if parts[0] in ("species", "fleets") and len(parts) > 1 and isinstance(named, dict):
        parts = [parts[0], next((name for name in named if fold(name) == fold(parts[1])), parts[1]), *parts[2:]]
    *path, last = parts
    section = settings
    for part in path:
        if value is None and part not in section:
            return
        if isinstance(section.get(part), str):
            section[part] = {"form": section[part]}
        section = section.setdefault(part, {})
        if not isinstance(section, dict):
            raise InputError(f"Cannot set {'.'.join(parts)}: {part} holds a value, not further keys.")
    if value is None:
        section.pop(last, None)
    else:
        section[last] = _plain(value)


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `settings` with each dotted key set. None removes a key."""
    changed = deepcopy(dict(settings))
    for dotted, value in changes.items():
        set_key(changed, split_key(dotted), value)
    return changed


def _plain(value: Any) -> Any:
    """NumPy values and tuples as the types that TOML can write."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(settings, Mapping):
        raise InputError(f"The settings must be a dict shaped like study.toml, not {type(settings).__name__}.")
    plain = _plain(settings)
    dotted = {key: plain.pop(key) for key in list(plain) if "." in key}
    return with_changes(plain, dotted) if dotted else plain


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)


def keys_beside(root: type[BaseModel], location: tuple[int | str, ...]) -> set[str]:
    """The keys allowed in the section that holds `location`."""
    sections = [root]
    for part in location[:-1]:
        fields = [section.model_fields[str(part)] for section in sections if part in section.model_fields]
        sections = [inner for field in fields for inner in _sections(field.annotation)] or sections
    return {key for section in sections for key in section.model_fields}


def _dotted(given: Any, location: tuple[int | str, ...], *, keep_last: bool) -> str:
    """The location as the user wrote it, without the tags that pydantic adds for unions."""
    parts = []
    for position, part in enumerate(location):
        if isinstance(given, dict) and part in given:
            parts.append(str(part))
            given = given[part]
        elif (keep_last and position == len(location) - 1) or (location[0] == "parameters" and position <= 2):
            parts.append(str(part))
    return ".".join(parts)


def validate(kind: type[S], given: Mapping[str, Any], review: Review) -> S:
    """Checked settings, or an InputError that lists every bad key."""
    try:
        return kind.model_validate(given)
    except ValidationError as failure:
        causes: dict[str, list[str]] = {}
        for error in failure.errors():
            missing_or_extra = error["type"] in ("missing", "extra_forbidden") and isinstance(error["loc"][-1], str)
            key = _dotted(given, error["loc"], keep_last=missing_or_extra)
            if error["type"] == "extra_forbidden":
                cause = f"unknown key. {suggest(str(error['loc'][-1]), keys_beside(kind, error['loc']))}"
            elif missing_or_extra:
                cause = "this key is needed; add it."
            elif error["type"] == "missing":
                cause = f"{error['input']!r} is too short; write it as a pair, such as [first, last]."
            elif error["type"] == "tuple_type" and key.endswith(("years", "ages", "bounds")):
                cause = f"{error['input']!r} will not do: write it as a pair, such as [first, last]."
            elif error["type"] == "union_tag_invalid":
                tag, known = error["ctx"]["tag"], error["ctx"]["expected_tags"].replace("'", "").split(", ")
                cause = f"unknown form '{tag}'. {suggest(tag, known)}"
            else:
                message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
                shown = "" if isinstance(error["input"], dict) else f"{error['input']!r} will not do: "
                cause = f"{'' if key in causes else shown}{message}"
            causes.setdefault(key, []).append(cause)
    for key, found in causes.items():
        review.refuse(SETTINGS, f"{key}: " * bool(key) + ", or ".join(dict.fromkeys(found)))
    raise InputError(*review.problems)
