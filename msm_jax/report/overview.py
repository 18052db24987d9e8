"""What a reader must know first. It opens the page, and is how a Result shows itself in Jupyter."""

from functools import cache
from typing import Any

import jinja2

from msm_jax.report.tables import as_table
from msm_jax.results.data import ResultData
from msm_jax.results.text import cautions, estimates_table, method_of, rows_left_out
from msm_jax.study.registry import find_model

_HEADLINE = ("ssb", "biomass", "depletion", "recruits", "f", "m2", "catch", "eaten")


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("msm_jax.report", "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True).get_template(name)


def _meaning(result: ResultData) -> str:
    """What the verdict does and does not say."""
    if not result.converged:
        return "What follows shows where the run stopped. It is there to help find the cause."
    if "posterior" in result.groups:
        return "The draws passed their checks. Estimates are posterior medians. The fits show how well the model does."
    if result.summary.get("parameters"):
        return "The search found a best fit. Whether it is a good one shows in the fits to the data."
    return "The results are only as certain as the inputs."


def overview(result: ResultData) -> dict[str, Any]:
    summary, years = result.summary, result.study.years
    annual = result.annual[result.annual["quantity"].isin(_HEADLINE)].dropna(subset="estimate")
    last = annual[annual["year"] == annual.groupby("species")["year"].transform("max")]
    last = last[last.groupby("quantity")["estimate"].transform("max") > 0]
    if set(last["species"][last["quantity"] == "ssb"]) == set(last["species"]):
        last = last[last["quantity"] != "biomass"]
    definition = find_model(summary["model"])
    span = f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])
    return {
        "title": summary["title"],
        "subtitle": f"{definition.title if definition else summary['model']}, {span}; {method_of(result)}",
        "converged": result.converged,
        "verdict": summary["verdict"],
        "meaning": _meaning(result),
        "warnings": [text for text in result.warnings if text not in summary["verdict"]],
        "provenance": dict(sorted(summary["provenance"].items(), key=lambda item: item[0] != "simulated")),
        "left_out": rows_left_out(summary.get("rows", {})),
        "cautions": cautions(result),
        "intervals": bool((last["upper"] > last["lower"]).any()),
        "last_year": as_table(estimates_table(last, _HEADLINE, result.study)) if len(last) else None,
    }


def render_overview(result: ResultData) -> str:
    return template("notebook.html").render(overview(result), tables=list(result.tables), groups=list(result.groups))
