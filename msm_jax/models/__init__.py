"""One package for each published system, named as in study.toml. Its `build` turns a Study into a Setup."""

from importlib import import_module

import msm_jax.runtime  # noqa: F401
from msm_jax.models.base import Setup
from msm_jax.study.study import Study


def build(study: Study) -> Setup:
    return import_module(f"{__name__}.{study.model}").build(study)
