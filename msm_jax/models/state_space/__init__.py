"""The state-space assessment model of Nielsen and Berg (2014), for any number of species, with predation."""

from msm_jax.models.state_space.inputs.checks import check
from msm_jax.models.state_space.inputs.parameters import declare
from msm_jax.models.state_space.inputs.settings import StateSpaceSettings
from msm_jax.models.state_space.inputs.tables import tables
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    StateSpaceSettings,
    tables,
    check,
    declare,
    title="State-space model",
    build=f"{__name__}.builder:build",
    panels=f"{__name__}.panels:PANELS",
)
