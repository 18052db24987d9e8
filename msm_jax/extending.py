"""What it takes to add a likelihood term, a selectivity form or a model of your own. docs/extending.md shows how."""

from typing import TYPE_CHECKING

from msm_jax.lazy import lazy_exports

if TYPE_CHECKING:
    from msm_jax.models.base import Model as Model
    from msm_jax.models.base import Setup as Setup
    from msm_jax.models.observations import Lognormal as Lognormal
    from msm_jax.models.observations import Source as Source
    from msm_jax.models.parts.inputs.added_selectivity import register_selectivity as register_selectivity
    from msm_jax.report.panels import Panel as Panel
    from msm_jax.results.labels import Axis as Axis
    from msm_jax.results.labels import Output as Output
    from msm_jax.results.labels import annual_outputs as annual_outputs
    from msm_jax.runtime.pytree import pytree as pytree
    from msm_jax.runtime.pytree import static as static
    from msm_jax.sheets.schema import Column as Column
    from msm_jax.sheets.schema import Table as Table
    from msm_jax.study.definition import ModelDefinition as ModelDefinition
    from msm_jax.study.grids import grid as grid
    from msm_jax.study.parameters import Parameter as Parameter
    from msm_jax.study.registry import register_model as register_model
    from msm_jax.study.settings import Section as Section
    from msm_jax.study.settings import Settings as Settings
    from msm_jax.study.terms import register_term as register_term

_EXPORTS = {
    "Axis": "results.labels",
    "Column": "sheets.schema",
    "Lognormal": "models.observations",
    "Model": "models.base",
    "ModelDefinition": "study.definition",
    "Output": "results.labels",
    "Panel": "report.panels",
    "Parameter": "study.parameters",
    "Section": "study.settings",
    "Settings": "study.settings",
    "Setup": "models.base",
    "Source": "models.observations",
    "Table": "sheets.schema",
    "annual_outputs": "results.labels",
    "grid": "study.grids",
    "pytree": "runtime.pytree",
    "register_model": "study.registry",
    "register_selectivity": "models.parts.inputs.added_selectivity",
    "register_term": "study.terms",
    "static": "runtime.pytree",
}

__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS)
