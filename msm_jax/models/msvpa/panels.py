"""A VPA beside single-species estimates, and the size preferences behind it."""

import pandas as pd
from matplotlib.figure import Figure

from msm_jax.report.panels import Panel, has
from msm_jax.report.style import GREY, INK, colour_of, small_multiples, tidy
from msm_jax.results.data import ResultData

LABELS = {
    "recruits": "Recruits (thousands)",
    "adult_numbers": "Adults (thousands)",
    "total_numbers": "All ages (thousands)",
    "ssb": "Spawning biomass (t)",
    "biomass": "Biomass (t)",
}
REFERENCES = {"given": ("single-species, as given", INK, ":"), "no predation": ("without predation", GREY, "--")}


def _compared(result: ResultData, table: str) -> pd.DataFrame:
    """The rows that the study gave, and those of the species that predation changes."""
    rows, eaten = result.tables[table], result.at_age.loc[result.at_age["m2"] > 0, "species"]
    return rows[(rows["reference"] == "given") | rows["species"].isin(eaten)]


def single_species(result: ResultData) -> Figure:
    errors = _compared(result, "relative_errors")
    shown = errors[(errors["reference"] == "given") | errors["quantity"].isin(list(LABELS)[:3])]
    series = dict(list(shown.groupby(["species", "quantity"])))
    order = [(name, quantity) for name in result.study.species for quantity in LABELS if (name, quantity) in series]
    figure, axes = small_multiples(len(order))
    for plot, (name, quantity) in zip(axes, order, strict=True):
        rows = series[name, quantity]
        ours = rows.drop_duplicates("year").sort_values("year")
        plot.plot(ours["year"], ours["multispecies"], color=colour_of(result, name), label="this VPA")
        for reference, own in rows.groupby("reference"):
            label, colour, dashes = REFERENCES[str(reference)]
            plot.plot(own["year"], own["single_species"], color=colour, linestyle=dashes, label=label)
        tidy(plot, name, LABELS[quantity])
    entries = {str(line.get_label()): line for plot in reversed(axes) for line in plot.lines}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=len(entries))
    return figure


def error_table(result: ResultData) -> pd.DataFrame:
    rows = _compared(result, "relative_error_summary")
    return pd.DataFrame(
        {
            "Species": rows["species"],
            "Quantity": rows["quantity"].map(lambda quantity: LABELS[quantity].split(" (")[0]),
            "Against": rows["reference"].map(lambda reference: REFERENCES[reference][0]),
            "MRE (%)": rows["mre"].round(2),
            "MDARE (%)": rows["mdare"].round(2),
        }
    )


PANELS = [
    Panel(
        "single_species",
        "Stock",
        "This VPA beside single-species estimates. The run without predation has the same terminal F, and M1 as the "
        "study gives it. MRE is the mean relative error over the years, and MDARE the median absolute relative error.",
        lambda result: "relative_errors" in result.tables and len(_compared(result, "relative_errors")) > 0,
        single_species,
        error_table,
        title="Against single-species estimates",
    ),
    Panel(
        "size_preference",
        "Predation",
        "The mean (eta) and standard deviation (sigma) of the log of predator weight over prey weight.",
        lambda result: result.study.model == "msvpa" and has(result, "size_preference", "sigma"),
        table=lambda result: result.size_preference.rename(columns=str.capitalize),
    ),
]
