"""The multispecies production model of Horbowy (1996), as applied by Pérez Cuesta (2015)."""

from msm_jax.models.production.inputs.checks import check
from msm_jax.models.production.inputs.parameters import declare
from msm_jax.models.production.inputs.settings import ProductionSettings
from msm_jax.models.production.inputs.tables import tables
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    ProductionSettings,
    tables,
    check,
    declare,
    title="Multispecies production model",
    build=f"{__name__}.builder:build",
    panels=f"{__name__}.panels:PANELS",
)
