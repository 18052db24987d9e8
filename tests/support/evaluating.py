"""A model's arrays at chosen parameters, with no search and no derivatives."""

from types import SimpleNamespace

import jax
import numpy as np

from msm_jax.models.base import build


@jax.jit
def _evaluate(model, values):
    state = model.solve(values)
    predicted = model.predict(values, state)
    terms = {name: data.nll(predicted[name], values).sum() for name, data in model.observations.items()}
    return state, predicted, terms | model.penalties(values, state), model.report(values, state)


def at(study, chosen=None):
    """Any parameter that is not `chosen` is at its start."""
    setup = build(study)
    given = {one.name: one.start for one in setup.parameters} | (chosen or {})
    values = {one.name: np.broadcast_to(np.asarray(given[one.name], float), one.shape) for one in setup.parameters}
    state, predicted, terms, report = jax.device_get(_evaluate(setup.model, values))
    terms = {name: float(term) for name, term in terms.items()}
    return SimpleNamespace(setup=setup, values=values, state=state, predicted=predicted, terms=terms, report=report)
