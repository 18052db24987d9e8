"""From the study's stomach tables to observations and their labels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from msm_jax.models.functional_response.inputs.biology import at_age, mid_lengths
from msm_jax.models.functional_response.stomachs import RationPenalty, Sample, Shares, Stomachs
from msm_jax.models.observations import Multinomial, Observation, Source
from msm_jax.models.parts.lengths import shares_at_length
from msm_jax.results.labels import Axis
from msm_jax.study.grids import grid, span
from msm_jax.study.study import Study

Observed = tuple[Source, Observation, Sample]


class _Calendar:
    """The years in which feeding is needed, and each sampling period's weight on them."""

    def __init__(self, study: Study) -> None:
        tables = (study.tables.get(name, pd.DataFrame()) for name in ("diet_by_length", "prey_counts"))
        dated = {int(year) for table in tables if "year" in table for year in table["year"].dropna()} & set(study.years)
        given = study.checked.predation.diet_years
        pooled = (set(span(given)) & set(study.years) if given else dated) or set(study.years)
        self.years = np.array(span((min(pooled | dated), max(pooled | dated))))
        self.pooled_label = f"{min(pooled)}-{max(pooled)}"
        self.first = study.years.index(self.years[0])
        # A peel that ends before the first stomach has nothing to pool, and ration is judged in the first diet year.
        self.has_pooled = min(pooled) <= study.last_data_year
        used = np.isin(self.years, list(pooled)) & (self.years <= max(study.last_data_year, min(pooled)))
        self.pooled = used / used.sum()

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows if self.has_pooled else rows[rows["year"].notna()]
        return rows.assign(period=[self.pooled_label if pd.isna(year) else str(year) for year in rows["year"]])

    def weights(self, periods: list[str]) -> np.ndarray:
        return np.array([self.pooled if x == self.pooled_label else self.years == int(x) for x in periods], dtype=float)


def _diet_shares(study: Study, calendar: _Calendar) -> Iterator[Observed]:
    settings, table = study.checked, calendar.labelled(study.data["diet_by_length"])
    for (predator, prey), rows in table.groupby(["predator", "prey"]):
        edges = np.unique(table.loc[table["predator"] == predator, "length"].to_numpy(float))
        species, periods = settings.species[predator], sorted(set(rows["period"]))
        mean = mid_lengths(species) * settings.units.factor("length")
        classes = shares_at_length(mean, species.growth.cv, edges)
        share, se = (
            grid(rows, column, period=periods, length=edges.tolist()) * settings.predation.diet_multiplier
            for column in ("proportion", "se")
        )
        known = ~np.isnan(share)
        name = f"{predator}.diet.{prey}"
        labels = Axis(f"{name}_sample", pd.DataFrame({"period": periods, "prey": prey}))
        yield (
            Source(name, "diet_by_length", str(predator), "", labels, Axis.of("bin", edges.tolist()), "share"),
            Shares(np.nan_to_num(share), known.any(axis=1), known, np.where(known, se, 1.0)),
            Sample(str(predator), str(prey), calendar.weights(periods), classes),
        )


def _prey_counts(study: Study, calendar: _Calendar) -> Iterator[Observed]:
    for (predator, prey), rows in calendar.labelled(study.data["prey_counts"]).groupby(["predator", "prey"]):
        ages, prey_ages = (span(study.checked.species[name].ages) for name in (predator, prey))
        periods = sorted(set(rows["period"]))
        summed = rows.groupby(["period", "predator_age", "prey_age"], as_index=False)["count"].sum()
        counts = grid(summed, "count", 0.0, period=periods, predator_age=ages, prey_age=prey_ages)
        counts = counts.reshape(-1, len(prey_ages))
        size, name = counts.sum(axis=1), f"{predator}.prey_ages.{prey}"
        labels = pd.DataFrame(
            [(x, age, prey) for x in periods for age in ages], columns=["period", "predator_age", "prey"]
        )
        yield (
            Source(name, "prey_ages", str(predator), "", Axis(f"{name}_sample", labels), Axis.of("bin", prey_ages)),
            Multinomial.of(counts / np.where(size > 0, size, 1.0)[:, None], size),
            Sample(str(predator), str(prey), calendar.weights(periods)),
        )


def _ration_penalty(study: Study, predator: str) -> RationPenalty:
    settings = study.checked
    log_weight, held = (
        np.log(at_age(settings, study.data, predator, "weight")[0, 1:]),
        settings.species[predator].daily_ration,
    )
    centred = log_weight - log_weight.mean()
    return RationPenalty(
        predator=predator,
        held_age=held.age if held else None,
        regression=centred / max(centred @ centred, 1e-12),
        limits={name: np.float64(value) for name, value in settings.predation.daily_ration},
        held=np.array([held.percent, held.log_sd]) if held else None,
    )


def build_stomachs(study: Study) -> tuple[Stomachs, tuple[Source, ...], dict[str, Observation]]:
    calendar = _Calendar(study)
    observed = [*_diet_shares(study, calendar), *_prey_counts(study, calendar)]
    stomachs = Stomachs(
        window=(calendar.first, calendar.first + len(calendar.years)),
        pooled=calendar.pooled,
        other_m1=np.float64(study.checked.predation.other_food_m1),
        samples={source.name: sample for source, _, sample in observed},
        rations=tuple(_ration_penalty(study, name) for name in study.checked.predators),
    )
    return stomachs, tuple(one[0] for one in observed), {source.name: data for source, data, _ in observed}
