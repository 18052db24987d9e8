"""The steady-state multispecies VPA of Oliver, Alemany, Massutí and Merella (Annex 2)."""

from msm_jax.models.pseudocohort.builder import build

__all__ = ["build"]
