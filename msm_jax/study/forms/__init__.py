"""What each model asks of a study. The module named after the model holds its `FORM`."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import pandas as pd

from msm_jax.errors import suggest
from msm_jax.study.parameters import Parameter
from msm_jax.study.review import SETTINGS, Review
from msm_jax.study.schema import Table
from msm_jax.study.settings import FORMAT, Settings

Data = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Form:
    """`check` sees every table, empty if absent, and may replace one with a tidied copy."""

    settings: type[Settings]
    tables: Callable[[Any], Iterable[Table]]
    check: Callable[[Any, Data, Review], None]
    parameters: Callable[[Any, Data], Iterable[Parameter]]


def model_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]


def form_of(settings: Mapping[str, Any], review: Review) -> Form:
    name, version = settings.get("model"), settings.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        review.refuse(SETTINGS, f"format: {version} is newer than this msm_jax reads ({FORMAT}); upgrade msm_jax.")
        review.stop_on_problems()
    if name not in model_names():
        fault = "this key is needed." if name is None else f"unknown model '{name}'."
        review.refuse(SETTINGS, f"model: {fault} {suggest(str(name or ''), model_names())}")
        review.stop_on_problems()
    return import_module(f"{__name__}.{name}").FORM
