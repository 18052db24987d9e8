"""Multispecies fish stock assessment in JAX.

import msm_jax as msm
fit = msm.fit(msm.load("chilean-hake"))
msm.sample(fit).save("out")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from msm_jax.analysis.compare import compare as compare
    from msm_jax.analysis.jitter import jitter as jitter
    from msm_jax.analysis.profile import profile as profile
    from msm_jax.analysis.projection import project as project
    from msm_jax.analysis.reference_points import reference_points as reference_points
    from msm_jax.analysis.residuals import residuals as residuals
    from msm_jax.analysis.retro import retro as retro
    from msm_jax.analysis.selftest import selftest as selftest
    from msm_jax.analysis.sensitivity import sensitivity as sensitivity
    from msm_jax.errors import InputError as InputError
    from msm_jax.inference.fit import fit as fit
    from msm_jax.inference.sample import sample as sample
    from msm_jax.results.result import Result as Result
    from msm_jax.results.storage import open_result as open_result
    from msm_jax.study.importers import import_study as import_study
    from msm_jax.study.load import load as load
    from msm_jax.study.study import Study as Study

# Loaded on first use, so that reading a study or printing help never waits for JAX.
_EXPORTS = {
    "InputError": "errors",
    "Result": "results.result",
    "Study": "study.study",
    "compare": "analysis.compare",
    "fit": "inference.fit",
    "import_study": "study.importers",
    "jitter": "analysis.jitter",
    "load": "study.load",
    "open_result": "results.storage",
    "profile": "analysis.profile",
    "project": "analysis.projection",
    "reference_points": "analysis.reference_points",
    "residuals": "analysis.residuals",
    "retro": "analysis.retro",
    "sample": "inference.sample",
    "selftest": "analysis.selftest",
    "sensitivity": "analysis.sensitivity",
}

__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'msm_jax' has no attribute {name!r}")
    return getattr(import_module(f"msm_jax.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
