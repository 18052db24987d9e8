"""Multispecies virtual population analysis, after Jurado-Molina et al. (2016)."""

from msm_jax.models.msvpa.inputs.checks import check
from msm_jax.models.msvpa.inputs.parameters import declare
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.msvpa.inputs.shortening import shortened
from msm_jax.models.msvpa.inputs.tables import tables
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    MsvpaSettings,
    tables,
    check,
    declare,
    title="Multispecies VPA",
    build=f"{__name__}.builder:build",
    panels=f"{__name__}.panels:PANELS",
    shorten=shortened,
)
