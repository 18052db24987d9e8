"""The forms that selectivity can take, each with the parameters that it needs."""

from collections.abc import Sequence
from typing import Annotated, Literal

from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import ByName, Section


class Logistic(Section):
    form: Literal["logistic"] = "logistic"

    def parameters(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        first, last = ages[0], ages[-1]
        width = max(last - first, 2)
        a50 = first + width / 4
        return [
            Parameter(f"{fleet}.a50", a50, first - width / 2, last + 1, phase=2, default_prior=(a50, width / 2)),
            Parameter(f"{fleet}.slope", 1.5, 0.05, 20, log=True, phase=2, default_prior=(1.5, 1.0)),
        ]


Selectivity = Annotated[Logistic, ByName]
