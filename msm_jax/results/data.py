"""What a fit or a sampling run found, as the report and the files read it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
import xarray as xr

from msm_jax.study.study import Study

T = TypeVar("T")


class _WhenAsked(Generic[T]):
    """A field that may be given as a function, which makes its value when that is first read."""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name

    def __get__(self, holder: Any, _: type | None = None) -> T:
        if holder is None or self.name not in vars(holder):
            raise AttributeError(self.name)  # To a dataclass, this means no default.
        if callable(held := vars(holder)[self.name]):
            vars(holder)[self.name] = held()
        return vars(holder)[self.name]

    def __set__(self, holder: Any, value: T | Callable[[], T]) -> None:
        vars(holder)[self.name] = value


@dataclass(frozen=True, repr=False, eq=False)
class ResultData:
    """The fields of a `Result`, which describes them. Its tables can take longer to build than a small fit."""

    study: Study
    summary: dict[str, Any]
    tables: _WhenAsked[dict[str, pd.DataFrame]] = _WhenAsked()
    groups: _WhenAsked[dict[str, xr.Dataset]] = _WhenAsked()

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def __getattr__(self, name: str) -> Any:
        for field in ("tables", "groups"):
            if field in vars(self) and not name.startswith("_") and name in (held := getattr(self, field)):
                return held[name]
        raise AttributeError(f"this result has no table or group '{name}'")

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables, *self.groups]

    def __repr__(self) -> str:
        lines = [f"<Result of {self.study.title!r}>", self.summary["verdict"]]
        lines += [
            f"{kind.capitalize()}: {text}" for kind, text in self.summary["provenance"].items() if kind != "source"
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])
