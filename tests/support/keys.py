"""Every key of a study's settings, found from their schema, with other values that it could take."""

from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import BaseModel


def options(annotation):
    """The plain types that an annotation allows."""
    if get_origin(annotation) is Annotated:
        return options(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [option for inner in get_args(annotation) for option in options(inner)]
    return [annotation]


def is_section(kind):
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def schema_keys(section, seen=None):
    """Each key that any study could hold, as its section's class and its name."""
    seen = set() if seen is None else seen
    for name, field in section.model_fields.items():
        kinds = options(field.annotation)
        kinds += [inner for kind in kinds if get_origin(kind) is dict for inner in options(get_args(kind)[1])]
        if not any(map(is_section, kinds)):
            seen.add(owner(section, name))
        for kind in filter(is_section, kinds):
            schema_keys(kind, seen)
    return seen


def owner(section, name):
    """A key that several sections inherit is one key."""
    return next(x for x in section.__mro__ if name in vars(x).get("__annotations__", ())).__name__, name


def study_keys(section, path=()):
    """Each key of checked settings: its path, its schema key, its value and the types that it allows."""
    for name, field in type(section).model_fields.items():
        value, kinds = getattr(section, name), options(field.annotation)
        if isinstance(value, BaseModel):
            yield from study_keys(value, (*path, name))
        elif isinstance(value, dict) and any(isinstance(x, BaseModel) for x in value.values()):
            for label, inner in value.items():
                yield from study_keys(inner, (*path, name, label))
        elif not any(map(is_section, kinds)):
            yield (*path, name), owner(type(section), name), value, kinds


def other_values(value, kinds, years):
    """Values to try in turn, until the study accepts one."""
    tried = []
    for kind in kinds:
        if kind is bool:
            tried += [not value]
        elif get_origin(kind) is Literal:
            tried += get_args(kind)
        elif kind is float:
            tried += [value * 0.9, value * 1.1] if isinstance(value, float) and value else [0.4, 0.004, 40.0]
        elif kind is int:
            tried += [value + 1, value - 1] if isinstance(value, int) else [years[1], 2]
        elif get_origin(kind) is tuple and isinstance(value, tuple) and value:
            tried += [[*value[:-1], value[-1] * 0.9]] if isinstance(value[-1], float) else []
            tried += [[value[0], value[1] - 1]] if len(value) == 2 and isinstance(value[1], int) else [value[:-1]]
        elif get_origin(kind) is tuple:
            tried += [[years[1], years[2]], [1, 2]]
        elif get_origin(kind) is dict and value:
            tried += [dict(list(value.items())[1:])]
        elif kind is str:
            tried += ["another"]
    return [x for x in tried if x != value]
