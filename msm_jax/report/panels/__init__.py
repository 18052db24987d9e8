"""The report's plots. Each module here lists its own in `PANELS`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from msm_jax.errors import InputError, suggest
from msm_jax.report.style import STYLE
from msm_jax.results.result import Result

SECTIONS = ("Food web", "Stock", "Mortality", "Predation", "Fits", "Selectivity", "Diagnostics", "Advice", "Sampler")


@dataclass(frozen=True)
class Panel:
    """A plot, a table, or a plot with a table under it. `applies` says whether a result has anything to show.

    A table's headers and text are shown as they are, its floats to three figures and its flags as yes or no.
    """

    name: str
    section: str
    caption: str
    applies: Callable[[Result], bool]
    draw: Callable[[Result], Figure] | None = None
    table: Callable[[Result], pd.DataFrame] | None = None


def has(result: Result, table: str, column: str) -> bool:
    """Whether the table has a value other than 0 in this column."""
    return column in result.tables.get(table, ()) and bool(result.tables[table][column].fillna(0).any())


def panels_for(result: Result) -> list[Panel]:
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    panels = [panel for module in modules for panel in module.PANELS if panel.applies(result)]
    return sorted(panels, key=lambda panel: SECTIONS.index(panel.section))


def draw_panel(result: Result, name: str) -> Figure:
    panels = {panel.name: panel.draw for panel in panels_for(result) if panel.draw}
    if name not in panels:
        raise InputError(f"This result has no plot '{name}'. {suggest(name, panels)}")
    with matplotlib.rc_context(STYLE):
        return panels[name](result)
