"""When each year's F is integrated out too, under a flat prior on its logarithm: restricted maximum likelihood.

With F held, a catch seems to fix that year's selectivity and M1 closely, though F would take up any change in them.
The marginal likelihood then charges their deviations for a precision that they lack, and their sds come out too low.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs.selectivity import Shared
from msm_jax.study.parameters import Parameter


def with_f_integrated(settings: CatchAtAgeSettings, declared: Iterable[Parameter]) -> Iterator[Parameter]:
    """`random_effects = true` takes F only beside the deviations that need it, and a list only if it names it."""
    parameters = list(declared)
    curves = {name: fleet.selectivity for name, fleet in settings.fleets.items() if fleet.kind == "fishery"}
    yearly_f = tuple(f"{name}.f" for name in curves)
    of_deaths = {f"{name}.m1" for name in settings.species}
    of_deaths |= {f"{curve.fleet if isinstance(curve, Shared) else name}.selectivity" for name, curve in curves.items()}
    needy = of_deaths & {effect for one in parameters if np.any(one.random) for effect in one.effects}
    for one in parameters:
        if one.name in yearly_f:
            random = settings.integrates(one.name) and (settings.random_effects is not True or bool(needy))
            yield replace(one, random=random, effects=(one.name,), restricted=True)
        elif one.variance and needy.intersection(one.effects):
            yield replace(one, effects=(*one.effects, *yearly_f))
        else:
            yield one
