"""Multispecies virtual population analysis, after Jurado-Molina et al. (2016)."""

from msm_jax.models.msvpa.builder import build

__all__ = ["build"]
