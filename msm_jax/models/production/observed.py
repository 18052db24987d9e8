"""The biomass series and the stomachs, as observations."""

from collections.abc import Iterator

import numpy as np

from msm_jax.models.observations import Lognormal, Multinomial, Observation, Source
from msm_jax.models.production.inputs.tables import own_rows, series
from msm_jax.models.production.predator import Predator
from msm_jax.results.labels import Axis
from msm_jax.study.grids import grid
from msm_jax.study.study import Study


def biomass_series(study: Study) -> Iterator[tuple[Source, Observation]]:
    """Eqs. 9 and 10."""
    settings, year = study.checked, Axis.of("year", study.years)
    for name, species in settings.species.items():
        biomass, log_sd = (series(settings, study.data, "biomass", name, x) for x in ("biomass", "log_sd"))
        if np.isfinite(biomass).any():
            data = Lognormal.of(biomass, log_sd, f"{name}.biomass_sd" if species.sd == "estimate" else None)
            yield Source(f"{name}.biomass", "biomass", name, "", year, unit="t"), data


def stomachs(study: Study, predator: Predator) -> tuple[Source, Observation]:
    """Eq. 8 for the modelled prey's total share, or a multinomial for the shares by prey, which may be 0."""
    name, years, predation = predator.name, study.years, study.checked.predation
    diet, food = own_rows(study.data, "diet", name), [*study.checked.prey_of(name), "other"]
    shares, year = grid(diet, "proportion", 0.0, year=years, prey=food), Axis.of("year", years)
    sampled = shares.any(axis=1) & (np.array(years) <= study.last_data_year)
    # A diet without a year is one sample, however many years it holds for.
    repeats = sampled.sum() if diet["year"].isna().all() else 1
    if predator.diet == "prey_share":
        log_sd = np.full(len(years), predation.prey_share_log_sd * np.sqrt(repeats))
        total = Lognormal.of(shares[:, :-1].sum(axis=1) * sampled, log_sd)
        return Source(f"{name}.prey_share_of_diet", "diet", name, "", year, unit="share"), total
    size = grid(diet, "sample_size", predation.sample_size, year=years) * sampled / repeats
    return Source(f"{name}.diet", "diet", name, "", year, Axis.of("prey", food), "share"), Multinomial.of(shares, size)
