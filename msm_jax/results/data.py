"""What a fit or a sampling run found, as the report and the files read it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from msm_jax.study.study import Study


@dataclass(frozen=True, repr=False, eq=False)
class ResultData:
    """The fields of a `Result`, which describes them."""

    study: Study
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    groups: dict[str, xr.Dataset]

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def __getattr__(self, name: str) -> Any:
        for held in (vars(self).get("tables", {}), vars(self).get("groups", {})):
            if name in held:
                return held[name]
        raise AttributeError(f"this result has no table or group '{name}'")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables, *self.groups]

    def __repr__(self) -> str:
        lines = [f"<Result of {self.study.title!r}>", self.summary["verdict"]]
        lines += [
            f"{kind.capitalize()}: {text}" for kind, text in self.summary["provenance"].items() if kind != "source"
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])
