"""A straight line as a Model: its optimum, covariance and posterior are known in closed form."""

from typing import Any

import numpy as np

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from msm_jax.models.base import Model, Setup
from msm_jax.models.observations import Lognormal, Source
from msm_jax.results.labels import Axis, Output
from msm_jax.runtime.pytree import pytree
from msm_jax.study.parameters import Parameter

X = np.linspace(0, 2, 12)
SD = 0.2
LOG_Y = 1 + 0.5 * X + SD * np.random.default_rng(3).standard_normal(len(X))
DESIGN = np.stack([np.ones_like(X), X], axis=1)
BEST = np.linalg.lstsq(DESIGN, LOG_Y, rcond=None)[0]
COVARIANCE = SD**2 * np.linalg.inv(DESIGN.T @ DESIGN)


@pytree
class Line(Model):
    """ln y = a + twin + b x."""

    x: Any
    observations: dict

    def solve(self, values):
        return {"y": np.e ** (values["a"] + values["twin"] + values["b"] * self.x)}

    def predict(self, values, state):
        return {"y": state["y"]}

    def report(self, values, state):
        return {"y": state["y"], "only_a": values["a"] * self.x[1:2]}


def line(**changes):
    """An Estimation of the line. Each change is the options of one Parameter; `twin` is fixed at 0 unless changed."""
    options = {"a": {}, "twin": {"fixed": True}, "b": {}} | changes
    parameters = tuple(Parameter(name, **({"start": 0.0} | given)) for name, given in options.items())
    rows = Axis.of("year", range(2000, 2012))
    outputs = (Output("y", (rows,), "t", "line"), Output("only_a", (Axis.of("one", [1]),), "", "part", scale="linear"))
    model = Line(X, {"y": Lognormal.of(np.exp(LOG_Y), np.full(len(X), SD))})
    return Estimation.of(
        Setup(msm.load("chilean-hake"), model, parameters, outputs, (Source("y", "index", "", "", rows),))
    )
