"""Settings from plain dictionaries, with pydantic's errors in the user's words."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from msm_jax.errors import InputError, suggest
from msm_jax.sheets.review import SETTINGS, Review

S = TypeVar("S", bound=BaseModel)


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
