"""The road from a cold start, in the stages of SMS. Which minimum a large study reaches can depend on it."""

from dataclasses import replace
from functools import partial

import numpy as np

from msm_jax.models.base import Stage
from msm_jax.models.parts.dirichlet import Dirichlet
from msm_jax.models.seasonal.inputs.parameters import CONCENTRATION, ERRORS, FEEDING, POPULATION
from msm_jax.models.seasonal.model import Seasonal, SeasonalModel

AT_ONCE = Stage("the whole model", (POPULATION, ERRORS, FEEDING, CONCENTRATION))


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


def stages(m: Seasonal | None) -> tuple[Stage, ...]:
    """`m` is natural mortality without predation, or None in a study that has none.

    The first stage is ours. Freed while the fit is still poor, an error can grow until its data no longer count.
    """
    alone = None if m is None else partial(single_species, m, stomachs=False)
    first = Stage("each stock alone, with its errors held", (POPULATION,), alone)
    if m is None:
        return first, AT_ONCE
    return (
        first,
        Stage("each stock alone", (POPULATION, ERRORS), alone),
        Stage("the stomachs to those stocks", (FEEDING, CONCENTRATION), partial(single_species, m, stomachs=True)),
        Stage("both, with the stomachs' precision held", (POPULATION, ERRORS, FEEDING)),
        AT_ONCE,
    )
