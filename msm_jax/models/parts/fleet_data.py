"""What a fleet observed, as sources of data, with the matrices that lead from ages to their bins."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from msm_jax.models.observations import Lognormal, Observation, Source, composition
from msm_jax.models.parts.inputs.catchability import catchability_owner
from msm_jax.models.parts.inputs.compositions import age_length_rows, ageing_error_rows, binned, matrix_of_sex
from msm_jax.models.parts.inputs.fleets import in_numbers, rows_of, weight_source
from msm_jax.models.parts.inputs.series import each_series
from msm_jax.models.parts.inputs.sexes import SEXES, grid_by_sex, sexes_of
from msm_jax.models.parts.lengths import shares_at_length
from msm_jax.results.labels import Axis
from msm_jax.runtime.pytree import ABSENT
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study

_INDEX_UNITS = {"biomass": "t", "spawning_biomass": "t", "numbers": "thousands"}


class Observed(NamedTuple):
    """One source. A composition has a `matrix`, and may tell some `sexes` apart or end early in `last_bins`."""

    source: Source
    data: Observation
    delays: np.ndarray | None
    matrix: np.ndarray = ABSENT
    sexes: int = 0
    last_bins: np.ndarray | None = None

    @property
    def kind(self) -> str:
        """Its name within its fleet."""
        return self.source.name.removeprefix(f"{self.source.fleet}.")


def _delays(study: Study, name: str, rows: pd.DataFrame) -> np.ndarray | None:
    if "time" not in rows or rows["time"].isna().all():
        return None
    usual = study.checked.fleets[name].timing
    return grid(rows, "time", usual, year=study.years) - usual


def _age_matrix(study: Study, name: str, bins: list[int]) -> np.ndarray:
    species = study.checked.fleets[name].species
    ages, readings = span(study.checked.species[species].ages), ageing_error_rows(study.data, name, species)
    if len(readings):
        return binned(readings, "read_age", ages, bins)
    return (np.clip(ages, bins[0], bins[-1])[:, None] == np.array(bins)).astype(float)


def _length_matrix(study: Study, name: str, edges: list[float], sex: str | None) -> np.ndarray:
    fleet = study.checked.fleets[name]
    species = study.checked.species[fleet.species]
    ages = span(species.ages)
    if len(given := age_length_rows(study.data, name, fleet.species)):
        matrix = binned(matrix_of_sex(given, sex), "length", ages, edges)
    else:
        growth = (species.male_growth if sex == "male" else None) or species.growth
        grown = np.maximum(-np.expm1(-growth.k * (np.array(ages) + fleet.timing - growth.t0)), 1e-6)
        matrix = shares_at_length(
            grown * growth.linf * study.checked.units.factor("length"), growth.cv, np.array(edges)
        )
    return _age_matrix(study, name, ages) @ matrix if getattr(fleet.compositions, "misread_lengths", False) else matrix


def _composition(study: Study, name: str, column: str, series: str, rows: pd.DataFrame) -> Observed:
    fleet, years = study.checked.fleets[name], study.years
    sexes = sexes_of(study.checked.species[fleet.species])
    told = [sex for sex in SEXES if "sex" in rows and (rows["sex"] == sex).any()]
    # A fleet's samples all have the same bins, so that one without fish at an end does not move the end.
    every = rows_of(study.data[f"{column}_compositions"][["fleet", column]], name)[column]
    if column == "age":
        bins: list = span((int(every.min()), int(every.max())))
        matrices = [_age_matrix(study, name, bins)] * len(sexes)
    else:
        bins = np.unique(every.to_numpy(float)).tolist()
        matrices = [_length_matrix(study, name, bins, sex) for sex in sexes]
    matrix, axis = np.vstack(matrices), Axis.of("bin", bins)
    if told:
        matrix = np.block([[own * (sex == other) for other in told] for sex, own in zip(sexes, matrices, strict=True)])
        axis = Axis("bin", pd.DataFrame({"sex": np.repeat(told, len(bins)).tolist(), "bin": bins * len(told)}))
    source = Source(f"{name}.{column}s{series}", f"{column}s", fleet.species, name, Axis.of("year", years), axis)
    options, shares = fleet.compositions, grid_by_sex(rows, "value", told or [None], 0.0, year=years, **{column: bins})
    sizes = grid(rows, "sample_size", 0.0, year=years) * options.multiplier
    used = np.array(bins) <= grid(rows, "plus_bin", np.inf, year=years)[:, None]
    in_use = None if used.all() else np.tile(used, max(len(told), 1))
    data = composition(options.form, weight_source(name, fleet, column), shares, sizes, options.added, in_use)
    delays = None if fleet.kind == "fishery" else _delays(study, name, rows)
    return Observed(source, data, delays, matrix, len(told), None if used.all() else used.sum(axis=1) - 1)


def compositions_of(study: Study, name: str) -> Iterator[Observed]:
    for column in ("age", "length"):
        for series, rows in each_series(study.data[f"{column}_compositions"], name):
            yield _composition(study, name, column, series, rows)


def series_of(study: Study, name: str, fit_catch: bool) -> Iterator[Observed]:
    fleets, years = study.checked.fleets, study.years
    fleet, absolute = fleets[name], fleets[catchability_owner(fleets, name)].catchability != "estimate"
    kinds = [("catch", "catch", "catch", "thousands" if in_numbers(fleet) else "t")] if fit_catch else []
    kinds.append(("index", "indices", "value", _INDEX_UNITS[fleet.measures] if absolute else "index"))
    for kind, table, column, unit in kinds:
        for series, rows in each_series(study.data[table], name):
            estimated = f"{name}.{kind}_sd" if fleet.sd == "estimate" else None
            observed, log_sd = (grid(rows, x, year=years) for x in (column, "log_sd"))
            data = Lognormal.of(observed, log_sd, estimated, bias_correction=fleet.bias_correction)
            source = Source(f"{name}.{kind}{series}", kind, fleet.species, name, Axis.of("year", years), unit=unit)
            yield Observed(source, data, _delays(study, name, rows))
