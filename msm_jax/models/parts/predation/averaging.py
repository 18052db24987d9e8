"""Annual predation in a forecast."""

from dataclasses import replace

from msm_jax.models.basis import Basis
from msm_jax.models.parts.predation.feeding import Predation


def averaged_predation(predation: Predation, basis: Basis) -> Predation:
    """With one year of rations, outside predators and prey weights."""
    outside = predation.outside_numbers
    return replace(
        predation,
        ration=basis.mean("ration", predation.ration),
        outside_numbers=None if outside is None else basis.mean("ration", outside),
        prey_weight=basis.mean("weight", predation.prey_weight),
    )
