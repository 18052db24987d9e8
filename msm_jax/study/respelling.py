"""Settings that do not validate as written: mended where only the spelling is off, or cut down to what is sound."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from msm_jax.sheets.spelling import fold, match_name, tidy
from msm_jax.study.validation import keys_beside

S = TypeVar("S", bound=BaseModel)
_ROUNDS = 5


def _errors(kind: type[BaseModel], settings: Mapping[str, Any]) -> list[Any]:
    try:
        kind.model_validate(settings)
    except ValidationError as failure:
        return failure.errors()
    return []


def _holder(settings: dict[str, Any], location: tuple[int | str, ...]) -> tuple[dict[str, Any], str | None, int]:
    """The deepest section and key of `location` that the settings have, and their depth."""
    section, key, value, depth = settings, None, settings, 0
    for part in location:
        if isinstance(value, dict) and isinstance(part, str) and part in value:
            section, key, value, depth = value, part, value[part], depth + 1
    return section, key, depth


def _merge(section: dict[str, Any], key: str, into: str) -> None:
    if into not in section:
        section[into] = section.pop(key)
    elif isinstance(section[key], dict) and isinstance(section[into], dict) and not section[key].keys() & section[into]:
        section[into] |= section.pop(key)


def _respell(kind: type[BaseModel], settings: dict[str, Any], error: Any) -> None:
    section, key, _ = _holder(settings, error["loc"])
    if key is None:
        return
    value = section[key]
    if error["type"] == "extra_forbidden" and key == error["loc"][-1]:
        if (known := match_name(key, keys_beside(kind, error["loc"]))) and known != key:
            _merge(section, key, known)
    elif error["type"] in ("literal_error", "union_tag_invalid"):
        if isinstance(value, dict) and isinstance(value.get("form"), str):
            section, key, value = value, "form", value["form"]
        if isinstance(value, str):
            section[key] = int(value) if key == "format" and value.isdecimal() else fold(value).replace(" ", "_")
    elif error["type"] == "string_type" and key in ("title", "species") and isinstance(value, int | float):
        section[key] = tidy(value)


def tidy_names(settings: dict[str, Any]) -> dict[str, Any]:
    """The model, species and fleets without stray spaces, which must be settled before the model is known."""
    for key in [key for key in settings if key != fold(key)]:
        _merge(settings, key, fold(key))
    if isinstance(settings.get("model"), str):
        settings["model"] = fold(settings["model"]).replace(" ", "_").replace("-", "_")
    for kind in ("species", "fleets"):
        if isinstance(named := settings.get(kind), dict) and len(set(map(tidy, named))) == len(named):
            settings[kind] = {tidy(name): section for name, section in named.items()}
    return settings


def respelled(kind: type[BaseModel], settings: dict[str, Any]) -> dict[str, Any]:
    """`settings`, changed in place so that keys, keywords and the names of species may be in any letter case."""
    for _ in range(_ROUNDS):
        if not (errors := _errors(kind, settings)):
            break
        for error in errors:
            _respell(kind, settings, error)
    fleets, species = settings.get("fleets"), settings.get("species")
    for fleet in fleets.values() if isinstance(fleets, dict) and isinstance(species, dict) else ():
        if isinstance(fleet, dict) and isinstance(fleet.get("species"), str):
            fleet["species"] = match_name(fleet["species"], species or ()) or fleet["species"]
    if isinstance(limits := settings.get("limits"), dict) and isinstance(species, dict):
        for name in list(limits):
            if (known := match_name(name, species)) and known != name:
                _merge(limits, name, known)
    return settings


def salvaged(kind: type[S], settings: Mapping[str, Any]) -> S | None:
    """The settings without their faulty keys, if those can be spared, so that the tables can still be checked."""
    rest = deepcopy(dict(settings))
    for _ in range(_ROUNDS):
        if not (errors := _errors(kind, rest)):
            return kind.model_validate(rest)
        for error in errors:
            section, key, depth = _holder(rest, error["loc"][:1] if "parameters" in error["loc"][:1] else error["loc"])
            if key is None or (depth <= 2 and error["loc"][0] in ("species", "fleets")):
                return None
            del section[key]
    return None
