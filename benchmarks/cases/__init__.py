"""The studies that are measured. Each module here lists its own in `CASES`."""

import os
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from msm_jax import Study
from msm_jax.inference.objective import Estimation


@dataclass(frozen=True)
class Case:
    """`template` names a .cpp in benchmarks/tmb, and `template_data` makes its data."""

    name: str
    study: Callable[[], Study]
    template: str
    template_data: Callable[[Estimation], dict[str, Any]]
    needs_reference_data: bool = True
    # TMB fits first with no sweeps, as Rceattle starts from its single-species fit.
    single_species_first: bool = True
    needs_bounds: bool = False
    # For a fit in stages: the template's `sweeps` in each, and the parameters that move.
    stages: Callable[[Estimation], tuple[list[int], list[Any]]] | None = None
    # A case that takes minutes runs only when it is named.
    large: bool = False

    @staticmethod
    def tolerance(estimation: Estimation) -> float:
        return estimation.setup.study.checked.predation.tolerance


def reference_data() -> Path:
    return Path(os.environ["MSM_JAX_REFERENCE_DATA"])


def all_cases() -> dict[str, Case]:
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {case.name: case for module in modules for case in getattr(module, "CASES", ())}


def available_cases() -> dict[str, Case]:
    cases = all_cases()
    have_data = "MSM_JAX_REFERENCE_DATA" in os.environ
    return {name: case for name, case in cases.items() if have_data or not case.needs_reference_data}
