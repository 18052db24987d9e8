"""Whether what `random_effects` names is there to be integrated out, and what it makes of the defaults."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from msm_jax.errors import suggest
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Settings, names_effect


def check_random_effects(settings: Settings, parameters: Sequence[Parameter], review: Review) -> None:
    asked = settings.random_effects
    deviations = [one for one in parameters if not one.variance and np.any(one.active)]
    effects = sorted({effect for one in deviations for effect in one.effects})
    if any(np.any(one.random) and not one.effects for one in deviations):
        if "random_effects" in settings.model_fields_set and asked is not True:
            cause = f"the model {settings.model} always integrates out all of its states; remove this key."
            review.refuse(SETTINGS, f"random_effects: {cause}")
    elif asked and not effects:
        cause = f"this study of the model {settings.model} has no deviations with a density to integrate out."
        review.refuse(SETTINGS, f"random_effects: {cause} Remove this key.")
    elif not isinstance(asked, bool):
        choices = {*effects, *(effect.rpartition(".")[2] for effect in effects)}
        for name in asked:
            if not any(names_effect(name, effect) for effect in effects):
                cause = f"this study has no deviations called '{name}'. {suggest(name, choices)}"
                review.refuse(SETTINGS, f"random_effects: {cause}")


def settings_in_force(settings: Settings, parameters: Sequence[Parameter], **options: Any) -> dict[str, Any]:
    """The settings with their defaults, but with "estimate" for each sigma that has become a parameter."""
    dumped = settings.model_dump(warnings=False, **options)
    for owner, _, name in (one.name.partition(".") for one in parameters if one.variance):
        recruitment = (
            dumped.get("species", {}).get(owner, {}).get("recruitment") if name == "recruitment_sigma" else None
        )
        for section, key in ((recruitment, "sigma"), (dumped.get("predation"), name)):
            if isinstance(section, dict) and key in section:
                section[key] = "estimate"
    return dumped
