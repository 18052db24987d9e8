"""Anything in a study that can be multiplied by a factor: settings, columns of tables, parameters and suitability."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.refit import Refit
from msm_jax.errors import InputError, suggest
from msm_jax.inference.objective import Estimation
from msm_jax.study.random_effects import settings_in_force
from msm_jax.study.study import Study

SUITABILITY = "suitability"
_NOT_INPUTS = ("format", "years", "parameters", "units", "provenance")
_OWNER_COLUMNS = {"species": ("species", "predator"), "fleets": ("fleet",)}


def _leaves(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _settings(study: Study) -> dict[str, Any]:
    settings = settings_in_force(study.checked, study.parameters)
    return dict(_leaves({key: value for key, value in settings.items() if key not in _NOT_INPUTS}))


def _is_number(value: Any) -> bool:
    many = isinstance(value, list | tuple) and len(value) > 0
    return all(isinstance(item, float) for item in value) if many else isinstance(value, float)


def _columns(study: Study) -> Iterator[tuple[str, str, str, pd.Series]]:
    """Each key that names rows of a column, with its table, the column and those rows."""
    aliases = {key: value for key, value in _settings(study).items() if isinstance(value, str)}
    for name, table in study.tables.items():
        schema = study.schema[name]
        for column in (x.name for x in schema.columns if x.kind == "number" and x.name not in schema.key):
            if column not in table or table[column].isna().all():
                continue
            yield f"{name}.{column}", name, column, table[column].notna()
            for section, owners in _OWNER_COLUMNS.items():
                for owner in [x for x in owners if x in table][:1]:
                    for who in table.loc[table[column].notna(), owner].unique():
                        prefix = f"{section}.{who}."
                        pointing = [key for key, value in aliases.items() if key.startswith(prefix) and value == column]
                        for key in (prefix + column, *pointing):
                            yield key, name, column, table[owner] == who


def _matches(key: str, full: str) -> bool:
    """A key names whatever ends with it, so `m1` is every species' M1 and `hake.m1` is one."""
    return f".{full}".endswith(f".{key}")


def _with_prey_odds(study: Study, factor: float) -> pd.DataFrame:
    diet = study.data["diet"].reset_index(drop=True)
    stomach = [column for column in study.schema["diet"].key if not column.startswith("prey")]
    shares = diet["proportion"] * np.where(diet["prey"] == "other", 1.0, factor)
    totals = shares.groupby([diet[column] for column in stomach], dropna=False).transform("sum")
    return diet.assign(proportion=shares / totals).dropna(axis=1, how="all")


@dataclass(frozen=True, eq=False)
class Input:
    """What one key names. `held` marks elements of theta, which a refit keeps at their scaled values.

    Multiplying the suitability of every modelled prey is the same as dividing other food, so long as suitability
    itself does not move. Where it comes from stomachs, multiplying the odds of prey in them keeps it still.
    """

    key: str
    settings: dict[str, Any]
    columns: dict[tuple[str, str], pd.Series]
    held: np.ndarray
    inverse: bool = False
    stomachs: bool = False

    @classmethod
    def named(cls, key: str, estimation: Estimation) -> "Input":
        study, layout, key = estimation.setup.study, estimation.layout, key.strip()
        numbers = {name: value for name, value in _settings(study).items() if _is_number(value)}
        if (scale := f"predation.{key.removeprefix('predation.')}_scale") in numbers:
            return cls(key, {scale: numbers[scale]}, {}, np.zeros(len(layout), bool))
        if key.removeprefix("predation.") == SUITABILITY:
            return cls._suitability(key, estimation)
        settings = {name: value for name, value in numbers.items() if _matches(key, name)}
        columns: dict[tuple[str, str], pd.Series] = {}
        for name, table, column, rows in _columns(study):
            if _matches(key, name):
                columns[table, column] = rows | columns.get((table, column), False)
        bare, arrays = re.sub(r"^(parameters|species|fleets)\.", "", key), [name.split("[")[0] for name in layout.names]
        named = [_matches(bare, x) or _matches(bare, y) for x, y in zip(layout.names, arrays, strict=True)]
        # A fixed parameter beside a setting of the same name already follows that setting.
        held = np.array(named, dtype=bool) & (layout.free if settings or columns else layout.active)
        if not (settings or columns or held.any()):
            known = {*numbers, *(name for name, *_ in _columns(study)), *arrays, SUITABILITY}
            known |= {name.rpartition(".")[2] for name in known}
            raise InputError(f"This study has no number, column or parameter '{key}'. {suggest(key, known)}")
        return cls(key, settings, columns, held)

    @classmethod
    def _suitability(cls, key: str, estimation: Estimation) -> "Input":
        setup, settings = estimation.setup, _settings(estimation.setup.study)
        if settings.get("predation.suitability") == "none":
            raise InputError("This study has predation switched off, so it has no suitability to vary.")
        other_food = None
        if settings.get("predation.response", "type_2") == "type_2" and any(
            x.name == SUITABILITY for x in setup.outputs
        ):
            with suppress(InputError):
                other_food = cls.named("other_food", estimation)
        if other_food is None:
            raise InputError(
                "Suitability is varied against other food under a type II response, and this study has no such "
                "suitability. Name one of its predation parameters instead."
            )
        exact = len(setup.study.data.get("diet", ())) > 0 and not any("diet" in x.kind for x in setup.sources)
        return replace(other_food, key=key, inverse=True, stomachs=exact)

    def single_value(self, base_fit: BaseFit) -> float | None:
        """The value in the fit, where the key names just one number."""
        values = base_fit.estimation.layout.to_natural(base_fit.theta)[self.held].tolist() or [*self.settings.values()]
        return (
            values[0] if len(values) == 1 and np.ndim(values[0]) == 0 and not (self.columns or self.inverse) else None
        )

    def study(self, study: Study, factor: float) -> Study:
        scale, tables = 1 / factor if self.inverse else factor, dict[str, pd.DataFrame]()
        for (name, column), rows in self.columns.items():
            table = tables.get(name, study.tables[name])
            tables[name] = table.assign(**{column: table[column] * np.where(rows, scale, 1.0)})
        if self.stomachs:
            tables["diet"] = _with_prey_odds(study, factor)
        return study.replace({key: np.multiply(value, scale) for key, value in self.settings.items()}, tables=tables)

    def refit(self, base_fit: BaseFit, factor: float) -> Refit:
        """The fit with this input multiplied by `factor`."""
        own, changes_study = base_fit.estimation.layout, self.settings or self.columns or self.stomachs
        refit = base_fit.warm(
            Estimation.of(self.study(base_fit.study, factor)) if changes_study else base_fit.estimation
        )
        scaled = own.to_theta(own.to_natural(base_fit.theta) * (1 / factor if self.inverse else factor))
        values = pd.Series(scaled[self.held], own.names[self.held]).reindex(refit.estimation.layout.names).to_numpy()
        return refit.holding(~np.isnan(values), values)
