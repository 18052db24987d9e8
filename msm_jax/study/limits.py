"""The reference points that a study states, such as Blim and Btrigger."""

from typing import Any

from msm_jax.errors import suggest
from msm_jax.sheets.review import SETTINGS, Review

SIZES = ("blim", "bpa", "btrigger")


def stated_limits(settings: Any, species: str) -> dict[str, float]:
    """Those given for one species in a study's checked `settings`: stock sizes in tonnes, and F as in annual.csv."""
    given = settings.limits[species].model_dump(exclude_none=True) if species in settings.limits else {}
    return {key: value * (settings.units.factor("biomass") if key in SIZES else 1) for key, value in given.items()}


def check_limits(settings: Any, review: Review) -> None:
    species = settings.names("species")
    for name in settings.limits:
        if name not in species:
            review.refuse(SETTINGS, f"limits.{name}: there is no species '{name}'. {suggest(name, species)}")
