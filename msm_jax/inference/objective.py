"""The one objective that the optimiser and the samplers share."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from msm_jax.inference.layout import Block, Layout, unpack
from msm_jax.inference.priors import DeclaredPrior, declared_priors
from msm_jax.inference.terms import Term, added_terms, without_idle_parameters
from msm_jax.models.base import Arrays, Model, Setup, build
from msm_jax.models.packed import Packed
from msm_jax.runtime.devices import current_device
from msm_jax.runtime.pytree import pytree, static
from msm_jax.study.study import Study

MANY_BLOCKS = 50


@pytree
class Evaluation:
    """Everything that one parameter vector implies. `value` is infinite where the model has no solution."""

    value: Any
    residual: Any
    components: dict[str, Any]
    pointwise: dict[str, Any]
    predicted: dict[str, Any]
    report: dict[str, Any]


@pytree
class Objective:
    """The negative log of likelihood, penalties and declared priors, as a function of theta."""

    blocks: tuple[Block, ...] = static()
    model: Model
    priors: tuple[DeclaredPrior, ...]
    terms: tuple[Term, ...] = ()

    def values(self, theta: Array) -> Arrays:
        if len(self.blocks) <= MANY_BLOCKS:
            return unpack(self.blocks, theta, jnp.exp)
        # The gradient of a slice is as long as all of theta, while that of a split is one concatenation.
        parts = jnp.split(self._natural(theta), [x.stop for x in self.blocks[:-1]])
        return {block.name: part.reshape(block.shape) for block, part in zip(self.blocks, parts, strict=True)}

    def _natural(self, theta: Array) -> Array:
        log = np.repeat([x.log for x in self.blocks], [x.stop - x.start for x in self.blocks]) if self.blocks else False
        return jnp.where(log, jnp.exp(log * theta), theta)

    def packed(self, theta: Array) -> Packed:
        values = Packed(self.values(theta))
        values.whole, values.starts = self._natural(theta), {block.name: block.start for block in self.blocks}
        return values

    def evaluate(self, theta: Array, *, report: bool = True) -> Evaluation:
        values = self.packed(theta)
        return self.in_state(theta, values, self.model.solve(values), report=report)

    def in_state(self, theta: Array, values: Packed, state: Arrays, *, report: bool = True) -> Evaluation:
        model = self.model
        (predicted, pointwise, of_data), components = model.compare(values, state), {**model.penalties(values, state)}
        if self.priors:
            components["priors"] = sum((prior.nll(theta) for prior in self.priors), jnp.zeros(()))
        reported = model.report(values, state) if report or self.terms else {}
        components |= {term.name: term.nll(values, reported) for term in self.terms}
        total = sum(components.values(), of_data)
        components = {name: nll.sum() for name, nll in pointwise.items()} | components
        value = jnp.where(state.get("solved", True) & jnp.isfinite(total), total, jnp.inf)
        residual = state.get("residual", jnp.zeros(()))
        return Evaluation(value, residual, components, pointwise, predicted, reported if report else {})

    def __call__(self, theta: Array) -> Array:
        return self.evaluate(theta, report=False).value


def on_device(tree: Any) -> Any:
    """Copy data to the device once, rather than at every call."""
    device, (leaves, structure) = current_device(), jax.tree.flatten(tree)
    # `device_put` takes as long over an array that is there already.
    away = [i for i, x in enumerate(leaves) if not (isinstance(x, Array) and x.committed and x.devices() == {device})]
    placed = dict(zip(away, jax.device_put([leaves[i] for i in away], device), strict=True))
    return jax.tree.unflatten(structure, [placed.get(i, leaf) for i, leaf in enumerate(leaves)])


@dataclass(frozen=True)
class Estimation:
    """A study made ready for inference."""

    setup: Setup
    layout: Layout
    objective: Objective

    @classmethod
    def of(cls, source: Study | Setup) -> "Estimation":
        setup = source if isinstance(source, Setup) else build(source)
        terms = tuple(added_terms(setup))
        setup = without_idle_parameters(setup, terms)
        layout = Layout(setup.parameters)
        objective = Objective(layout.blocks, setup.model, declared_priors(layout), terms)
        return cls(setup, layout, on_device(objective))

    def with_model(self, model: Model) -> "Estimation":
        """The same parameters with other data, such as simulated observations."""
        pairs = zip(jax.tree.leaves(self.setup.model), jax.tree.leaves(self.objective.model), strict=True)
        # Most of its arrays are this model's own, and on the device already.
        there = {id(on_host): placed for on_host, placed in pairs}
        held = on_device(jax.tree.map(lambda x: there.get(id(x), x), model))
        return Estimation(replace(self.setup, model=model), self.layout, replace(self.objective, model=held))
