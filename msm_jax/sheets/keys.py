"""Nested settings, and the dotted keys by which a sheet or a command names one of them."""

import re
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from msm_jax.errors import InputError
from msm_jax.sheets.spelling import fold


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
