"""A result's figures in words, for the terminal and the report alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from msm_jax.results.data import ResultData
from msm_jax.results.labels import ANNUAL_UNITS
from msm_jax.study.study import Study

_DIAGNOSTICS = {
    "max_gradient": ("Largest gradient", ".1e"),
    "objective": ("Objective at the optimum", ".4f"),
    "predation_residual": ("Predation residual", ".1e"),
    "max_rhat": ("Largest R-hat", ".4f"),
    "min_ess_bulk": ("Smallest effective sample size", ".0f"),
    "min_ess_tail": ("The same, in the tails", ".0f"),
    "divergences": ("Divergences", "d"),
    "largest_weight": ("Largest importance weight", ".2g"),
    "parameters": ("Parameters", "d"),
    "random_effects": ("Random effects", "d"),
    "device": ("Device", "s"),
    "seconds": ("Seconds", ".1f"),
}
_METHODS = {"nuts": "posterior by NUTS", "sir": "posterior by sampling-importance-resampling"}
_QUANTITIES = {
    "ssb": "Spawning biomass",
    "f": "Fishing, F",
    "m1": "Other deaths, M1",
    "m2": "Predation, M2",
}


def number(value: Any) -> str:
    """Three significant figures, or whole with separators when large. Blank if there is no value."""
    if value is None or pd.isna(value) or math.isinf(value):
        return ""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def rounded(value: Any) -> str:
    """Three significant figures, however large."""
    return number(value) and number(float(f"{value:.3g}"))


def shorten(text: str, letters: int) -> str:
    """Cut from the middle, since long names tend to differ at their ends."""
    tail = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[: letters - 1 - tail]}\u2026{text[-tail:]}"


def quantity_label(quantity: str) -> str:
    name = _QUANTITIES.get(quantity, quantity.replace("_", " ").capitalize())
    return f"{name} ({ANNUAL_UNITS[quantity]})" if quantity in ANNUAL_UNITS else name


def f_ages(study: Study, species: str) -> str:
    """The ages that a species' annual F is taken over."""
    settings = study.checked.species.get(species)
    if not hasattr(settings, "f_ages"):
        return "all ages"
    if not (ages := getattr(settings, "f_ages", None)):
        return "largest at age"
    return f"age {ages[0]}" if ages[0] == ages[1] else f"ages {ages[0]}-{ages[1]}"


def follows_spawners(study: Study, species: str) -> bool:
    """Whether recruits depend on spawners. A Beverton-Holt curve of steepness 1 is flat."""
    recruitment: Any = getattr(study.checked.species[species], "recruitment", None)
    form = getattr(recruitment, "form", "mean")
    flat = form == "beverton_holt" and getattr(recruitment, "steepness", None) == 1
    return form in ("beverton_holt", "ricker", "segmented", "hockey_stick") and not flat


def has_given_numbers(study: Study, species: str) -> bool:
    """Whether its numbers are data, which no fishing or recruitment of a forecast can move."""
    return getattr(study.checked.species[species], "numbers", None) == "given"


def species_label(quantity: str, study: Study, species: str) -> str:
    """The label of one species' quantity, which for F names its ages."""
    return f"F, {f_ages(study, species)} (per year)" if quantity == "f" else quantity_label(quantity)


def method_of(result: ResultData) -> str:
    method = result.summary["method"]
    if method == "maximum likelihood" and result.summary.get("random_effects"):
        return "maximum likelihood, with random effects integrated out"
    return "no parameter estimated" if result.summary.get("parameters") == 0 else _METHODS.get(method, method)


def cautions(result: ResultData) -> list[str]:
    """What must stay beside any figure that is taken out of the report."""
    notes = {"NOT CONVERGED": not result.converged, "simulated data": result.summary["provenance"].get("simulated")}
    return [note for note, holds in notes.items() if holds]


def with_interval(*values: float) -> str:
    estimate, lower, upper = map(rounded, values)
    return f"{estimate} ({lower}\u2013{upper})" if estimate and lower and upper and lower != upper else estimate


def estimates_table(annual: pd.DataFrame, quantities: Sequence[str], study: Study) -> pd.DataFrame:
    """Rows of the annual table as text, with a line for each species and year and a column for each quantity."""
    lines: dict[tuple[str, int], dict[str, str]] = {}
    for row in annual.itertuples():
        lines.setdefault((row.species, row.year), {})[row.quantity] = with_interval(row.estimate, row.lower, row.upper)
    shown = [quantity for quantity in quantities if any(quantity in line for line in lines.values())]
    cells = [(species, str(year), *(line.get(x, "") for x in shown)) for (species, year), line in lines.items()]
    table = pd.DataFrame(cells, columns=["Species", "Year", *map(quantity_label, shown)])
    if "f" in shown:
        ages = [f_ages(study, species) if line.get("f") else "" for (species, _), line in lines.items()]
        table.insert(3 + shown.index("f"), "Ages of F", ages)
    return table


def diagnostics(result: ResultData) -> dict[str, str]:
    known = {key: value for key, value in result.summary.items() if value is not None}
    if known.get("parameters") == 0:
        known.pop("max_gradient", None)
        if not known.get("components"):
            known.pop("objective", None)
    nested = {"max_rhat": ("Largest nested R-hat", ".4f")} if "superchains" in known else {}
    return {label: format(known[key], spec) for key, (label, spec) in (_DIAGNOSTICS | nested).items() if key in known}


def last_year(result: ResultData) -> pd.DataFrame:
    """The annual quantities of the last year, as text."""
    rows = result.annual[result.annual["year"] == result.annual["year"].max()].dropna(subset="estimate")
    of_predation = rows["quantity"].isin(["m2", "eaten"])
    rows = rows if rows.loc[of_predation, "estimate"].any() else rows[~of_predation]
    ends = zip(rows["lower"].map(number), rows["upper"].map(number), strict=True)
    names = [
        (f"f, {f_ages(result.study, species)}" if x == "f" else x)
        + (f" ({ANNUAL_UNITS[x]})" if x in ANNUAL_UNITS else "")
        for species, x in zip(rows["species"], rows["quantity"], strict=True)
    ]
    return pd.DataFrame(
        {
            "Species": rows["species"],
            "Year": rows["year"].map(str),
            "Quantity": names,
            "Estimate": rows["estimate"].map(number),
            "95% interval": [f"{lower} to {upper}" if lower and upper else "" for lower, upper in ends],
        }
    )


def rows_left_out(rows: Mapping[str, Mapping[str, Any]]) -> list[str]:
    return [
        f"{table}: {count} of {counts['read']} rows left out ({reason})."
        for table, counts in rows.items()
        for reason, count in counts["left_out"].items()
    ]
