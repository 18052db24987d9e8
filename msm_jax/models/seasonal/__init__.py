"""A statistical multispecies model in seasons. SMS (Lewy and Vinther 2004) is one setting of it."""

from msm_jax.models.seasonal.inputs.checks import check
from msm_jax.models.seasonal.inputs.parameters import declare
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.models.seasonal.inputs.tables import tables
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    SeasonalSettings,
    tables,
    check,
    declare,
    title="Seasonal model",
    build=f"{__name__}.builder:build",
    panels=f"{__name__}.panels:PANELS",
)
