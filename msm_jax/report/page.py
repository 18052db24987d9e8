"""The report: one HTML page that needs no network."""

import base64
import io
from itertools import groupby
from typing import Any

import jinja2
import matplotlib

from msm_jax.report.panels import Panel, panels_for
from msm_jax.report.style import STYLE
from msm_jax.results.result import Result
from msm_jax.results.text import diagnostics, number


def _figure(panel: Panel, result: Result) -> dict[str, Any]:
    shown = {"name": panel.name, "caption": panel.caption}
    if panel.draw:
        image = io.BytesIO()
        with matplotlib.rc_context(STYLE):
            panel.draw(result).savefig(image, format="png", dpi=130)
        shown["png"] = base64.b64encode(image.getvalue()).decode()
    if panel.table:
        shown["table"] = panel.table(result).to_html(index=False, border=0, na_rep="", float_format=number)
    return shown


def render_report(result: Result) -> str:
    environment = jinja2.Environment(loader=jinja2.PackageLoader("msm_jax.report", "."), autoescape=True)
    environment.filters["number"] = number
    by_section = groupby(panels_for(result), lambda panel: panel.section)
    sections = {section: [_figure(panel, result) for panel in panels] for section, panels in by_section}
    return environment.get_template("page.html").render(
        summary=result.summary,
        sections=sections,
        diagnostics=diagnostics(result),
        parameters=result.parameters.to_dict("records"),
    )
