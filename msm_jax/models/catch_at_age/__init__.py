"""The multispecies statistical catch-at-age model of Jurado-Molina, Gatica and Cubillos (2006)."""

from msm_jax.models.catch_at_age.inputs.checks import check
from msm_jax.models.catch_at_age.inputs.parameters import declare
from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.catch_at_age.inputs.tables import tables
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    CatchAtAgeSettings,
    tables,
    check,
    declare,
    title="Statistical catch-at-age model",
    build=f"{__name__}.builder:build",
)
