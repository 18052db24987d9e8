"""The fit from which an analysis starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.refit import Refit, Solution
from msm_jax.errors import InputError
from msm_jax.inference.layout import Layout
from msm_jax.inference.objective import Estimation
from msm_jax.inference.optimising.fit import fit, require_layout, stored_theta
from msm_jax.inference.optimising.marginal_search import search_for
from msm_jax.result import Result
from msm_jax.results.labels import Output, cell_labels
from msm_jax.study.study import Study

Source = Result | Study | str | Path


def study_of(source: Result | Study) -> Study:
    return source.study if isinstance(source, Result) else source


def fitted(source: Result | Study, device: str, progress: bool) -> Result:
    return source if isinstance(source, Result) else fit(source, device=device, progress=progress)


def has_solution(result: Result) -> bool:
    return result.summary["objective"] is not None


def require_parameters(estimation: Estimation, purpose: str) -> None:
    if not estimation.layout.free.any():
        raise InputError(f"This study estimates no parameter, so there is nothing to {purpose}.")


@dataclass(frozen=True, eq=False)
class BaseFit:
    """A study and its optimum. It travels to a cluster's workers without its arrays on the device."""

    study: Study
    theta: np.ndarray
    hessian: np.ndarray

    @classmethod
    def of(cls, result: Result) -> "BaseFit":
        theta = stored_theta(result)
        return cls(result.study, theta, result.optimum["hessian"].values if len(theta) else np.zeros((0, 0)))

    def __reduce__(self) -> tuple[Any, ...]:
        return BaseFit, (self.study, self.theta, self.hessian)

    @cached_property
    def estimation(self) -> Estimation:
        estimation = Estimation.of(self.study)
        require_layout(self.theta, estimation.layout)
        return estimation

    @cached_property
    def solution(self) -> Solution:
        """The optimum again, with the derivatives that a Result does not keep."""
        search = search_for(self.estimation, most_steps=0)
        known = self.hessian if self.estimation.layout.random.any() else None
        return Solution.at(self.estimation, search.finish(self.theta, known))

    def warm(self, estimation: Estimation) -> Refit:
        """A refit that starts from this optimum, wherever the parameters have the same names."""
        return warm_refit(self.estimation.layout, self.theta, self.hessian, estimation)


def warm_refit(own: Layout, theta: np.ndarray, hessian: np.ndarray, estimation: Estimation) -> Refit:
    """A refit that starts from the optimum `theta` of another layout, and with its Hessian."""
    layout = estimation.layout
    start = layout.start_from(dict(zip(own.names, own.to_natural(theta), strict=True)))
    positions = pd.Index(own.names[~own.random]).get_indexer(layout.names[~layout.random])
    return Refit(estimation, start, layout.free, np.pad(hessian, (0, 1))[np.ix_(positions, positions)])


def annual_outputs_of(estimation: Estimation) -> list[Output]:
    return [output for output in estimation.setup.outputs if output.table == "annual" and output.column is None]


def long_table(outputs: list[Output], **columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each cell of these outputs, with each column taken from arrays by the output's name."""
    tables = []
    for output in outputs:
        values = {column: np.ravel(arrays[output.name]) for column, arrays in columns.items()}
        exists = np.broadcast_to(True if output.exists is None else output.exists, output.shape).ravel()
        tables.append(cell_labels(output.axes).assign(quantity=output.name, **values)[exists])
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return table.reindex(columns=list(dict.fromkeys(["species", "year", *table, "quantity", *columns])))
