"""The road from a cold start, in the stages of SMS. Which minimum a large study reaches can depend on it."""

from dataclasses import replace
from functools import partial

import numpy as np

from msm_jax.models.base import Stage
from msm_jax.models.parts.dirichlet import Dirichlet
from msm_jax.models.seasonal.inputs.parameters import CONCENTRATION, FEEDING, POPULATION
from msm_jax.models.seasonal.model import Seasonal, SeasonalModel

AT_ONCE = Stage("the whole model", (POPULATION, FEEDING, CONCENTRATION))


def single_species(m: Seasonal, model: SeasonalModel, *, stomachs: bool) -> SeasonalModel:
    """Nothing is eaten, and natural mortality is `m`."""
    assert model.predation is not None
    conditions = model.predation.conditions
    sated = replace(model.predation, conditions=conditions._replace(appetite=np.zeros(conditions.appetite.shape)))
    observations = {
        name: replace(data, weight=np.float64(0)) if isinstance(data, Dirichlet) and not stomachs else data
        for name, data in model.observations.items()
    }
    return replace(model, biology=model.biology._replace(m1=m), predation=sated, observations=observations)


def stages(m: Seasonal) -> tuple[Stage, ...]:
    return (
        Stage("each stock alone", (POPULATION,), partial(single_species, m, stomachs=False)),
        Stage("the stomachs to those stocks", (FEEDING, CONCENTRATION), partial(single_species, m, stomachs=True)),
        Stage("both, with the stomachs' precision held", (POPULATION, FEEDING)),
        AT_ONCE,
    )
