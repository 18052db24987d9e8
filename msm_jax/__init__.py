"""Multispecies fish stock assessment in JAX.

import msm_jax as msm
fit = msm.fit(msm.load("chilean-hake"))
msm.sample(fit).save("out")
"""

from typing import TYPE_CHECKING

from msm_jax.lazy import lazy_exports
from msm_jax.runtime.flags import add_flags as _add_flags
from msm_jax.version import __version__ as __version__

_add_flags()

if TYPE_CHECKING:
    from msm_jax.analysis.advice.closed_loop.evaluation import mse as mse
    from msm_jax.analysis.advice.projection import project as project
    from msm_jax.analysis.advice.reference_points import reference_points as reference_points
    from msm_jax.analysis.diagnostics.compare import compare as compare
    from msm_jax.analysis.diagnostics.jitter import jitter as jitter
    from msm_jax.analysis.diagnostics.profile import profile as profile
    from msm_jax.analysis.diagnostics.residuals import residuals as residuals
    from msm_jax.analysis.diagnostics.retro import retro as retro
    from msm_jax.analysis.diagnostics.selftest import selftest as selftest
    from msm_jax.analysis.diagnostics.sensitivity import sensitivity as sensitivity
    from msm_jax.errors import InputError as InputError
    from msm_jax.importers import import_study as import_study
    from msm_jax.inference.flat_objective import objective as objective
    from msm_jax.inference.optimising.fit import fit as fit
    from msm_jax.inference.sampling.numpyro_model import numpyro_model as numpyro_model
    from msm_jax.inference.sampling.sample import sample as sample
    from msm_jax.result import Result as Result
    from msm_jax.result import open_result as open_result
    from msm_jax.study.load import load as load
    from msm_jax.study.study import Study as Study

_EXPORTS = {
    "InputError": "errors",
    "Result": "result",
    "Study": "study.study",
    "compare": "analysis.diagnostics.compare",
    "fit": "inference.optimising.fit",
    "import_study": "importers",
    "jitter": "analysis.diagnostics.jitter",
    "load": "study.load",
    "mse": "analysis.advice.closed_loop.evaluation",
    "numpyro_model": "inference.sampling.numpyro_model",
    "objective": "inference.flat_objective",
    "open_result": "result",
    "profile": "analysis.diagnostics.profile",
    "project": "analysis.advice.projection",
    "reference_points": "analysis.advice.reference_points",
    "residuals": "analysis.diagnostics.residuals",
    "retro": "analysis.diagnostics.retro",
    "sample": "inference.sampling.sample",
    "selftest": "analysis.diagnostics.selftest",
    "sensitivity": "analysis.diagnostics.sensitivity",
}

__all__ = sorted(_EXPORTS)
__getattr__, __dir__ = lazy_exports(__name__, _EXPORTS, "__version__")
