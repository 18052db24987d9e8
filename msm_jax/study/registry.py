"""Finding a model by its name: among the folders of `msm_jax.models`, or among the user's extensions."""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from msm_jax.errors import suggest
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import ModelDefinition
from msm_jax.study.extensions import HOW_TO_LOAD, Registry
from msm_jax.study.settings import FORMAT

_PACKAGE = "msm_jax.models"
_NOT_MODELS = ("parts",)


@cache
def built_in_models() -> list[str]:
    spec = find_spec(_PACKAGE)
    found = pkgutil.iter_modules(spec.submodule_search_locations if spec else [])
    return [module.name for module in found if module.ispkg and module.name not in _NOT_MODELS]


_ADDED = Registry[ModelDefinition]("model", built_in_models)


def register_model(name: str, definition: ModelDefinition) -> None:
    """Let a study say `model = name`."""
    _ADDED.add(name, definition)


def model_names() -> list[str]:
    return [*built_in_models(), *_ADDED.names()]


def find_model(name: str) -> ModelDefinition | None:
    return import_module(f"{_PACKAGE}.{name}").MODEL if name in built_in_models() else _ADDED.find(name)


def definition_of(settings: Mapping[str, Any], review: Review) -> ModelDefinition:
    name, version = settings.get("model"), settings.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        review.refuse(SETTINGS, f"format: {version} is newer than this msm_jax reads ({FORMAT}); upgrade msm_jax.")
        review.stop_on_problems()
    if (definition := find_model(name) if isinstance(name, str) else None) is None:
        hint = suggest(str(name or ""), model_names())
        fault = f"this key is needed. {hint}" if name is None else f"unknown model '{name}'. {hint} {HOW_TO_LOAD}"
        review.refuse(SETTINGS, f"model: {fault}")
        review.stop_on_problems()
    assert definition is not None
    return definition
