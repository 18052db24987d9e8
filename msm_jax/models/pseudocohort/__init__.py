"""The steady-state multispecies VPA of Oliver, Alemany, Massutí and Merella (Annex 2)."""

from msm_jax.models.pseudocohort.inputs.checks import check, declare, tables
from msm_jax.models.pseudocohort.inputs.settings import PseudocohortSettings
from msm_jax.study.definition import ModelDefinition

MODEL = ModelDefinition(
    PseudocohortSettings,
    tables,
    check,
    declare,
    title="Pseudocohort analysis",
    build=f"{__name__}.builder:build",
    panels=f"{__name__}.panels:PANELS",
)
