"""The monthly cannibalism and predation model of Ross-Gillespie and Butterworth (2016)."""

from msm_jax.models.functional_response.inputs.checks import check
from msm_jax.models.functional_response.inputs.parameters import declare
from msm_jax.models.functional_response.inputs.settings import FunctionalResponseSettings
from msm_jax.models.functional_response.inputs.tables import tables
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    FunctionalResponseSettings,
    tables,
    check,
    declare,
    title="Functional-response model",
    build=f"{__name__}.builder:build",
    panels=f"{__name__}.panels:PANELS",
)
