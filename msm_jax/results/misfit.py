"""Each source of data, and how closely the model follows it."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammainc

from msm_jax.results.data import ResultData
from msm_jax.results.residuals import FEW_RUNS, INDEX_KINDS, runs_test

BIN_LABELS = {"ages": "Age (years)", "lengths": "Length (cm)"}

# A misfit is residuals that chance would give less often than this.
UNLIKELY = 1e-3
# Sample sizes are never known well, so a composition must also miss by this factor.
COMPOSITION_SLACK = 1.5
# Fish are unexpected where there are this many times more than the model gives.
UNEXPECTED = 3
IMPOSSIBLE_SHARE = 1e-9


def _spread(residuals: np.ndarray) -> float:
    known = residuals[~np.isnan(residuals)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def _too_large(residuals: np.ndarray, slack: float) -> bool:
    return _spread(residuals) > slack and chdtrc(np.sum(~np.isnan(residuals)), np.nansum(residuals**2)) < UNLIKELY


@dataclass(frozen=True)
class DataSource:
    """One source's rows of the table of fits. Every fit tests each source, so the tests work on plain arrays."""

    name: str
    rows: pd.DataFrame
    _columns: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def kind(self) -> str:
        return str(self.rows["kind"].iloc[0])

    @property
    def species(self) -> str:
        return self.rows["species"].iloc[0]

    @cached_property
    def form(self) -> str:
        """A `series` has one value a year, a `composition` has shares by age or length, and `at_age` has numbers.

        The rest are `cells`.
        """
        if self.kind.endswith("_at_age"):
            return "at_age"
        years, (bins, labels) = self._numbers("year"), self._bins
        if np.isnan(years).any() or len(np.unique(years + 1j * bins)) < len(years):
            return "cells"
        if (bins < 0).all():
            return "series"
        numeric = (bins >= 0).all() and not np.isnan(labels).any()
        return "composition" if self.kind in BIN_LABELS and numeric and self._has("sample_size") else "cells"

    def _numbers(self, column: str) -> np.ndarray:
        if column not in self._columns:
            self._columns[column] = self.rows[column].to_numpy(float, na_value=np.nan)
        return self._columns[column]

    @cached_property
    def _bins(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the bins, or -1, and each bin as a number if it is one."""
        places, labels = pd.factorize(self.rows["bin"])
        return places, pd.to_numeric(np.asarray(labels, object), errors="coerce").astype(float)

    @cached_property
    def _is_seen(self) -> np.ndarray:
        return ~np.isnan(self._numbers("observed")) & ~np.isnan(self._numbers("predicted"))

    @cached_property
    def _cells(self) -> dict[str, np.ndarray]:
        """The columns of numbers of the rows that were seen."""
        names = [x for x in ("year", "observed", "predicted", "residual", "sample_size") if x in self.rows]
        cells = {name: self._numbers(name) for name in names}
        cells |= {"bin": self._bins[1][self._bins[0]]} if self.form == "composition" else {}
        return {name: column[self._is_seen] for name, column in cells.items()}

    @cached_property
    def seen(self) -> pd.DataFrame:
        rows = self.rows[self._is_seen]
        if self.form != "composition":
            return rows
        return rows.assign(bin=self._cells["bin"], year=self._cells["year"].astype(int))

    @cached_property
    def residuals(self) -> pd.Series:
        """Standardised. Cells with almost no fish are left out, since their residuals are far from normal."""
        cells = self._cells
        kept = ~np.isnan(cells["residual"])
        if self._has("sample_size"):
            kept &= (cells["predicted"] * cells["sample_size"] >= 1) | (cells["observed"] * cells["sample_size"] >= 3)
        return pd.Series(cells["residual"][kept], self.rows.index[self._is_seen][kept], name="residual")

    @property
    def impossible(self) -> np.ndarray:
        """The positions of the rows that have fish in a bin where the model allows none."""
        held = (self._numbers("observed") > 0) & (self._numbers("predicted") < IMPOSSIBLE_SHARE)
        return np.flatnonzero(held & (self._bins[0] >= 0))

    @cached_property
    def edges(self) -> np.ndarray:
        """Of a composition's bins. A length labels its bin's lower edge, and an age its middle."""
        bins = np.unique(self._cells["bin"])
        edges = np.append(bins, 2 * bins[-1] - bins[-2] if len(bins) > 1 else bins[-1] + 1)
        return edges if self.kind == "lengths" else edges - 0.5

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def means(self) -> pd.DataFrame:
        """A composition's mean age or length by year, with the error that its sample size implies (Francis 2011)."""
        cells = self._cells
        at = self.centres[np.unique(cells["bin"], return_inverse=True)[1]]
        years, of_year = np.unique(cells["year"].astype(int), return_inverse=True)
        total = partial(np.bincount, of_year)
        # One sex of a joint sample holds only its share of the fish.
        seen, expected = (np.where(total(cells[x]) > 0, total(cells[x]), np.nan) for x in ("observed", "predicted"))
        observed, predicted = total(cells["observed"] * at) / seen, total(cells["predicted"] * at) / expected
        variance = np.maximum(total(cells["predicted"] * at**2) / expected - predicted**2, 1e-12)
        se = np.sqrt(variance / (total(cells["sample_size"]) / total() * seen))
        columns = {"observed": observed, "predicted": predicted, "se": se, "residual": (observed - predicted) / se}
        kept = ~np.isnan(observed)
        return pd.DataFrame({name: x[kept] for name, x in columns.items()}, pd.Index(years[kept], name="year"))

    @property
    def spread(self) -> float:
        """The root mean square of the residuals: about 1 if the stated errors are right."""
        return _spread(self.residuals.to_numpy())

    @property
    def spread_of_means(self) -> float:
        return _spread(self.means["residual"].to_numpy()) if self.form == "composition" else np.nan

    @cached_property
    def misfit(self) -> str:
        """How the model fails to follow this source, or nothing."""
        if _too_large(self.residuals.to_numpy(), COMPOSITION_SLACK if self._has("sample_size") else 1):
            return "residuals too large"
        if self.form == "composition" and _too_large(self.means["residual"].to_numpy(), COMPOSITION_SLACK):
            return f"mean {self.kind[:-1]} missed"
        return "unexpected fish" if self.form == "composition" and self._has_unexpected_fish() else ""

    @cached_property
    def chance_of_runs(self) -> float:
        """The runs test's p-value for an index, and NaN for any other source."""
        tested = (self._bins[0] < 0) & ~np.isnan(self._numbers("observed") + self._numbers("residual"))
        if self.kind not in INDEX_KINDS or not tested.any():
            return np.nan
        return runs_test(self._numbers("year")[tested], self._numbers("residual")[tested])[-1]

    @property
    def verdict(self) -> str:
        """Every test of this source that the report shows, in a few words."""
        runs = "too few runs" * (self.chance_of_runs < FEW_RUNS)
        if self.misfit:
            return f"MISFIT: {self.misfit}" + f", and {runs}" * bool(runs)
        return f"TREND MISSED: {runs}" if runs else "no misfit found"

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """A composition's observed and predicted fish by bin, over all years."""
        cells = self._cells
        bins, of_bin = np.unique(cells["bin"], return_inverse=True)
        fish = {name: np.bincount(of_bin, cells[name] * cells["sample_size"]) for name in ("observed", "predicted")}
        return pd.DataFrame(fish, pd.Index(bins, name="bin"))

    def _has_unexpected_fish(self) -> bool:
        """In a bin or a tail. Such bins may be too sparse in any one year for `residuals` to include them."""
        bins = self.pooled.to_numpy()
        seen, expected = np.vstack([bins, bins.cumsum(axis=0), bins[::-1].cumsum(axis=0)]).T
        chance = gammainc(np.maximum(seen, 1e-9), expected)  # Poisson's, of as many as were seen or more
        return bool(np.any((seen >= UNEXPECTED * np.maximum(expected, 1)) & (chance < UNLIKELY / len(seen))))

    def _has(self, column: str) -> bool:
        return column in self.rows and not np.isnan(self._numbers(column)).all()


def sources_in(fits: pd.DataFrame | None) -> list[DataSource]:
    """The sources that have something observed and predicted to compare."""
    if fits is None or fits.empty:
        return []
    observed, predicted = (fits[name].to_numpy(float, na_value=np.nan) for name in ("observed", "predicted"))
    of_row, names = pd.factorize(fits["source"])
    compared = np.unique(of_row[~np.isnan(observed) & np.isfinite(predicted)])
    return [source for place in compared for source in _by_sex(str(names[place]), fits[of_row == place])]


def _by_sex(name: str, rows: pd.DataFrame) -> list[DataSource]:
    """A joint sample is shown as two. Its shares still sum to 1 over both."""
    if "sex" not in rows or rows["sex"].nunique() < 2:
        return [DataSource(name, rows)]
    return [DataSource(f"{name}, {sex}s", own) for sex, own in rows.groupby("sex")]


def sources_of(result: ResultData, form: str | None = None) -> list[DataSource]:
    return [source for source in sources_in(result.tables.get("fits")) if form in (None, source.form)]
