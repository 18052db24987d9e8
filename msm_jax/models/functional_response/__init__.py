"""The monthly cannibalism and predation model of Ross-Gillespie and Butterworth (2016)."""

from msm_jax.models.functional_response.builder import build

__all__ = ["build"]
