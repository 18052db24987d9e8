"""Each source of data, and how closely the model follows it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammainc

from msm_jax.results.data import ResultData
from msm_jax.results.residuals import FEW_RUNS, runs_tests

BIN_LABELS = {"ages": "Age (years)", "lengths": "Length (cm)"}

# A misfit is residuals that chance would give less often than this.
UNLIKELY = 1e-3
# Sample sizes are never known well, so a composition must also miss by this factor.
COMPOSITION_SLACK = 1.5
# Fish are unexpected where there are this many times more than the model gives.
UNEXPECTED = 3


def _spread(residuals: pd.Series) -> float:
    return float(np.sqrt((residuals**2).mean()))


def _too_large(residuals: pd.Series, slack: float) -> bool:
    return _spread(residuals) > slack and chdtrc(residuals.count(), (residuals**2).sum()) < UNLIKELY


@dataclass(frozen=True)
class DataSource:
    """One source's rows of the table of fits."""

    name: str
    rows: pd.DataFrame

    @property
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
        rows = self.rows
        if self.kind.endswith("_at_age"):
            return "at_age"
        if rows["year"].isna().any() or rows.duplicated(["year", "bin"]).any():
            return "cells"
        if rows["bin"].isna().all():
            return "series"
        numeric = pd.to_numeric(rows["bin"], errors="coerce").notna().all()
        return "composition" if self.kind in BIN_LABELS and numeric and self._has("sample_size") else "cells"

    @cached_property
    def seen(self) -> pd.DataFrame:
        rows = self.rows.dropna(subset=["observed", "predicted"])
        return rows.astype({"bin": float, "year": int}) if self.form == "composition" else rows

    @cached_property
    def residuals(self) -> pd.Series:
        """Standardised. Cells with almost no fish are left out, since their residuals are far from normal."""
        rows = self.seen
        if self._has("sample_size"):
            size = rows["sample_size"]
            rows = rows[(rows["predicted"] * size >= 1) | (rows["observed"] * size >= 3)]
        return rows["residual"].dropna()

    @cached_property
    def edges(self) -> np.ndarray:
        """Of a composition's bins. A length labels its bin's lower edge, and an age its middle."""
        bins = np.unique(self.seen["bin"])
        edges = np.append(bins, 2 * bins[-1] - bins[-2] if len(bins) > 1 else bins[-1] + 1)
        return edges if self.kind == "lengths" else edges - 0.5

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def means(self) -> pd.DataFrame:
        """A composition's mean age or length by year, with the error that its sample size implies (Francis 2011)."""
        rows = self.seen
        at = self.centres[np.unique(rows["bin"], return_inverse=True)[1]]
        moments = {"observed": rows["observed"] * at, "predicted": rows["predicted"] * at}
        means = pd.DataFrame(moments | {"square": rows["predicted"] * at**2}).groupby(rows["year"]).sum()
        # One sex of a joint sample holds only its share of the fish.
        shares = rows.groupby("year")[["observed", "predicted"]].sum()
        means /= shares.assign(square=shares["predicted"]).where(lambda share: share > 0)
        variance = (means.pop("square") - means["predicted"] ** 2).clip(lower=1e-12)
        means["se"] = np.sqrt(variance / (rows.groupby("year")["sample_size"].mean() * shares["observed"]))
        return means.assign(residual=(means["observed"] - means["predicted"]) / means["se"]).dropna(subset="observed")

    @property
    def spread(self) -> float:
        """The root mean square of the residuals: about 1 if the stated errors are right."""
        return _spread(self.residuals)

    @property
    def spread_of_means(self) -> float:
        return _spread(self.means["residual"]) if self.form == "composition" else np.nan

    @cached_property
    def misfit(self) -> str:
        """How the model fails to follow this source, or nothing."""
        if _too_large(self.residuals, COMPOSITION_SLACK if self._has("sample_size") else 1):
            return "residuals too large"
        if self.form == "composition" and _too_large(self.means["residual"], COMPOSITION_SLACK):
            return f"mean {self.kind[:-1]} missed"
        return "unexpected fish" if self.form == "composition" and self._has_unexpected_fish() else ""

    @cached_property
    def chance_of_runs(self) -> float:
        """The runs test's p-value for an index, and NaN for any other source."""
        tests = runs_tests(self.rows)
        return float(tests["p_value"].min()) if len(tests) else np.nan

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
        rows = self.seen
        return rows[["observed", "predicted"]].mul(rows["sample_size"], axis=0).groupby(rows["bin"]).sum()

    def _has_unexpected_fish(self) -> bool:
        """In a bin or a tail. Such bins may be too sparse in any one year for `residuals` to include them."""
        bins = self.pooled.to_numpy()
        seen, expected = np.vstack([bins, bins.cumsum(axis=0), bins[::-1].cumsum(axis=0)]).T
        chance = gammainc(np.maximum(seen, 1e-9), expected)  # Poisson's, of as many as were seen or more
        return bool(np.any((seen >= UNEXPECTED * np.maximum(expected, 1)) & (chance < UNLIKELY / len(seen))))

    def _has(self, column: str) -> bool:
        return column in self.rows and bool(self.rows[column].notna().any())


def sources_in(fits: pd.DataFrame | None) -> list[DataSource]:
    """The sources that have something observed and predicted to compare."""
    if fits is None or fits.empty:
        return []
    compared = fits["observed"].notna() & np.isfinite(fits["predicted"].astype(float))
    groups = fits[fits["source"].isin(fits["source"][compared].unique())].groupby("source", sort=False)
    return [source for name, rows in groups for source in _by_sex(str(name), rows)]


def _by_sex(name: str, rows: pd.DataFrame) -> list[DataSource]:
    """A joint sample is shown as two. Its shares still sum to 1 over both."""
    if "sex" not in rows or rows["sex"].nunique() < 2:
        return [DataSource(name, rows)]
    return [DataSource(f"{name}, {sex}s", own) for sex, own in rows.groupby("sex")]


def sources_of(result: ResultData, form: str | None = None) -> list[DataSource]:
    return [source for source in sources_in(result.tables.get("fits")) if form in (None, source.form)]
