"""The report: one HTML page that needs no network and runs no script."""

import base64
import gc
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from msm_jax.report.figures import STYLE, grid
from msm_jax.report.overview import overview, template
from msm_jax.report.panels import Panel, all_panels
from msm_jax.report.tables import Table, appendix, as_table
from msm_jax.results.data import ResultData

RASTER_DPI = 170
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass
class _Shown:
    name: str
    section: str
    heading: str
    caption: str
    images: list[str] = field(default_factory=list)
    table: Table | None = None
    failure: str = ""


def _image(figure: Figure) -> str:
    """SVG in base 64. It prints sharply, and as an image it can neither run a script nor fetch anything."""
    text = io.StringIO()
    figure.set_dpi(RASTER_DPI)
    with warnings.catch_warnings():
        # The browser draws the letters, in whichever font has them.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        # `savefig` would draw everything twice.
        FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    return base64.b64encode(_NOT_XML.sub("", svg[svg.index("<svg") :]).encode()).decode()


def _show(panel: Panel, result: ResultData) -> _Shown | None:
    try:
        if not panel.applies(result):
            return None
        parts = panel.parts(result) if panel.parts else [result]
        images = [_image(panel.draw(part)) for part in parts] if panel.draw else []
        return _Shown(
            panel.name,
            panel.section,
            *panel.words_for(result),
            images,
            as_table(panel.table(result)) if panel.table else None,
        )
    except Exception as error:
        # A fault in one plot must not cost the user a long run's results.
        failure = f"The report's panel '{panel.name}' could not be drawn ({type(error).__name__}: {error})."
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
        return _Shown(panel.name, panel.section, panel.name, "", failure=failure)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Plots make so many small objects that sweeping for garbage would take a tenth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def rehearse() -> None:
    """Load what any report needs: the shared panels, the templates, and matplotlib's fonts and parts."""
    all_panels("")
    template("page.html")
    with matplotlib.rc_context(STYLE):
        figure, (axes,) = grid(1)
        axes.scatter(range(10), range(10), rasterized=True)
        _image(figure)


def _in_turn(show: Callable[[int], _Shown | None], count: int) -> list[_Shown | None]:
    return list(map(show, range(count)))


def render_report(result: ResultData, each: Callable[[Callable[[int], Any], int], list[Any]] = _in_turn) -> str:
    """`each` gives a function's values at 0, 1 and so on up to a count, and may work them out side by side."""
    panels = all_panels(result.study.model)
    with matplotlib.rc_context(STYLE), _collector_paused():
        # A model's own panel takes the place of a shared one only if it has something to show.
        spare = [
            place for place, panel in enumerate(panels) if any(x.replaces == panel.name for x in panels[place + 1 :])
        ]
        drawn = each(lambda place: None if place in spare else _show(panels[place], result), len(panels))
        shown = {place: one for place, one in enumerate(drawn) if one}
        for place in reversed(spare):
            later = (x for x, one in shown.items() if x > place and not one.failure)
            bettered = (panels[x].replaces == panels[place].name for x in later)
            if not any(bettered) and (one := _show(panels[place], result)):
                shown[place] = one
    sections = {name: list(own) for name, own in groupby(map(shown.get, sorted(shown)), attrgetter("section"))}
    return template("page.html").render(overview(result), sections=sections, appendix=appendix(result))
