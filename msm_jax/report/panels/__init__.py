"""The plots and tables that any model has. Each module here lists its own in `PANELS`, as a model's folder does."""

import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.errors import InputError, suggest
from msm_jax.report.figures import ALARM, GREY, STYLE, add_footnote
from msm_jax.report.views import has_predation
from msm_jax.results.data import ResultData
from msm_jax.results.text import cautions
from msm_jax.study.definition import resolved
from msm_jax.study.registry import find_model

SECTIONS = (
    *("Food web", "Stock", "Mortality", "Predation", "Data", "Fits", "Selectivity"),
    *("Diagnostics", "Advice", "Sampler"),
)
# Within a section, the panels that every model shares come first, in this order.
_SHARED = (
    *("food_web", "stock", "stock_recruit", "mortality", "predation", "data"),
    *("fits", "compositions", "fits_at_age", "diet_fits", "other_fits", "sampler"),
)
_OF_PREDATION = re.compile(r"\[\[(.*?)\]\]")


@dataclass(frozen=True)
class Panel:
    """A plot, a table, or a plot with a table under it. `applies` says whether a result has anything to show.

    caption: words in [[double brackets]], here or in the title, are shown only if the result has predation.
    table: its headers and text are shown as they are, its floats to three figures and its flags as yes or no.
    title: the heading in the page, if the name will not do.
    parts: cuts a large result up, so that the page draws it as several figures that each fit on a sheet.
    replaces: a shared panel that this one improves on, and that the page then leaves out.
    """

    name: str
    section: str
    caption: str
    applies: Callable[[ResultData], bool]
    draw: Callable[[ResultData], Figure] | None = None
    table: Callable[[ResultData], pd.DataFrame] | None = None
    title: str = ""
    parts: Callable[[ResultData], list[ResultData]] | None = None
    replaces: str = ""

    def words_for(self, result: ResultData) -> tuple[str, str]:
        """Its heading and its caption."""
        kept = r"\1" if has_predation(result) else ""
        heading = self.title or self.name.replace("_", " ").capitalize()
        return _OF_PREDATION.sub(kept, heading), _OF_PREDATION.sub(kept, self.caption)


def has(result: ResultData, table: str, column: str) -> bool:
    """Whether the table has a value other than 0 in this column."""
    return column in result.tables.get(table, ()) and bool(result.tables[table][column].fillna(0).any())


def all_panels(model: str) -> list[Panel]:
    """The shared panels and the model's own. A result opens without its model, if that was the user's."""
    names = dict.fromkeys([*_SHARED, *(module.name for module in pkgutil.iter_modules(__path__))])
    panels = [panel for name in names for panel in import_module(f"{__name__}.{name}").PANELS]
    panels += resolved(definition.panels) if (definition := find_model(model)) else ()
    return sorted(panels, key=lambda panel: SECTIONS.index(panel.section))


def panels_for(result: ResultData) -> list[Panel]:
    return [panel for panel in all_panels(result.study.model) if panel.applies(result)]


def draw_panel(result: ResultData, name: str) -> Figure:
    """A plot to stand alone, so it carries the cautions that the page would put beside it."""
    draw = next(
        (x.draw for x in all_panels(result.study.model) if x.name == name and x.draw and x.applies(result)), None
    )
    if draw is None:
        names = [panel.name for panel in panels_for(result) if panel.draw]
        raise InputError(f"This result has no plot '{name}'. {suggest(name, names)}")
    with matplotlib.rc_context(STYLE):
        figure = draw(result)
        if notes := cautions(result):
            add_footnote(figure, "; ".join(notes), GREY if result.converged else ALARM)
    return figure
