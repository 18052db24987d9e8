"""The multispecies statistical catch-at-age model of Jurado-Molina, Gatica and Cubillos (2006)."""

from msm_jax.models.catch_at_age.builder import build

__all__ = ["build"]
