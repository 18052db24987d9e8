"""The multispecies production model of Horbowy (1996), as applied by Pérez Cuesta (2015)."""

from msm_jax.models.production.builder import build

__all__ = ["build"]
