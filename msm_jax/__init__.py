"""Multispecies fish stock assessment in JAX.

import msm_jax as msm
fit = msm.fit(msm.load("chilean-hake"))
msm.sample(fit).save("out")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from msm_jax.runtime.flags import add_flags as _add_flags
from msm_jax.version import __version__ as __version__

_add_flags()

if TYPE_CHECKING:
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
    from msm_jax.inference.optimising.fit import fit as fit
    from msm_jax.inference.sampling.sample import sample as sample
    from msm_jax.result import Result as Result
    from msm_jax.result import open_result as open_result
    from msm_jax.study.load import load as load
    from msm_jax.study.study import Study as Study

# Loaded on first use, so that reading a study or printing help never waits for JAX.
_EXPORTS = {
    "InputError": "errors",
    "Result": "result",
    "Study": "study.study",
    "compare": "analysis.diagnostics.compare",
    "fit": "inference.optimising.fit",
    "import_study": "importers",
    "jitter": "analysis.diagnostics.jitter",
    "load": "study.load",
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


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'msm_jax' has no attribute {name!r}")
    return getattr(import_module(f"msm_jax.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
