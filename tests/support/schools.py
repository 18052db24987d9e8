"""Rubin's eight schools as a Model. It is linear and normal given its sd, so Laplace's approximation is exact."""

from dataclasses import replace

import numpy as np

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from msm_jax.models.base import Model, Setup
from msm_jax.models.observations import Lognormal, Source
from msm_jax.models.parts.deviations import Density
from msm_jax.models.parts.inputs.deviations import Deviations
from msm_jax.results.labels import Axis, Output
from msm_jax.runtime.pytree import pytree
from msm_jax.study.parameters import Parameter

# In tens of points. The schools differ no more than their errors explain.
EFFECTS = np.array([2.8, 0.8, -0.3, 0.7, -0.1, 0.1, 1.8, 1.2])
ERRORS = np.array([1.5, 1.0, 1.6, 1.1, 0.9, 1.1, 1.0, 1.8])


@pytree
class Schools(Model):
    density: Density
    observations: dict

    def solve(self, values):
        return {"y": np.e ** values["school.effects"]}

    def predict(self, values, state):
        return {"y": state["y"]}

    def penalties(self, values, state):
        return {"school.effects": self.density.nll(values, values["school.effects"] - values["mean"])}

    def report(self, values, state):
        return {"effect": values["school.effects"]}


def schools(errors=ERRORS, **sd_options):
    study, rows = msm.load("chilean-hake").replace({"random_effects": True}), Axis.of("year", range(8))
    process = Deviations().process(study.checked, "school.effects", usual_sd=0.5)
    sd = replace(next(process.variances()), **sd_options)
    parameters = (Parameter("mean", 0.0), sd, process.deviations("school.effects", {"year": range(8)}))
    model = Schools(Density.of(process), {"y": Lognormal.of(np.exp(EFFECTS), errors)})
    outputs = (Output("effect", (rows,), "", "effects", scale="linear"),)
    return Estimation.of(Setup(study, model, parameters, outputs, (Source("y", "index", "", "", rows),)))
