"""The page: what comes first, what stays text, and what it never needs."""

import numpy as np
import pandas as pd
import pytest

from msm_jax.report import page as page_module
from msm_jax.report.page import render_report
from msm_jax.report.panels import Panel, all_panels
from msm_jax.report.tables import as_table
from msm_jax.results.text import rounded, shorten
from msm_jax.study.registry import built_in_models
from tests.report.made_up import failed, made_up, sampled
from tests.report.reading import Page

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

AWKWARD = ["<b>ñ</b> & $x^$", "_鱈\x0b{{7*7}}"]


def small():
    return made_up(["cod"], ages=(), quantities=["ssb"], fits=False, predation=False)


@pytest.fixture(scope="module")
def awkward():
    result = sampled(made_up(AWKWARD))
    result.summary.update(warnings=["<script>alert(1)</script>"], provenance={"simulated": "<i>All</i> of it."})
    return result


@pytest.fixture(scope="module")
def page(awkward):
    return Page(render_report(awkward))


def test_the_verdict_and_warnings_come_first_and_the_sections_in_order(page):
    order = ["Converged. Read the warning", "alert(1)", "Simulated:", "What is eaten and", "Stock trajectories"]
    order += ["Fishing, predation and the rest", "Who eats how much", "Goodness of fit", "Selectivity at", "Traces"]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)


def test_every_plot_of_the_result_is_in_the_page(awkward, page):
    assert set(awkward.plot_names()) <= set(page.values("figure", "id"))
    for model in built_in_models():
        names = [panel.name for panel in all_panels(model)]
        assert len(names) == len(set(names))


def test_users_text_stays_text(awkward, page):
    for shown in (page, Page(awkward._repr_html_())):
        assert not {"script", "i"} & {tag for tag, _ in shown.tags}
        assert all(text in shown.text for text in [*AWKWARD, "<script>alert(1)</script>", "<i>All</i>"])
    drawn = {text for image in page.images for text in image.itertext()}
    assert {AWKWARD[0], "_鱈{{7*7}}", f"Eaten by {AWKWARD[0]}"} <= drawn


def test_the_page_refers_to_nothing_outside_itself(page):
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    links += [x for image in page.images for node in image.iter() for key, x in node.items() if key.endswith("href")]
    assert len(links) > 20
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "url(" not in page.text and "@import" not in page.text
    ids = {attrs.get("id") for _, attrs in page.tags}
    assert {link[1:] for link in page.values("a", "href")} <= ids


def test_a_failed_fit_is_marked_beside_every_figure_and_has_no_headline_numbers():
    result = failed(small(), lambda column: column in ("se", "lower", "upper"))
    page = Page(render_report(result))
    assert "box bad" in page.values("p", "class")
    assert page.values("span", "class").count("tag alarm") > len(page.values("figure", "id")) > 0
    last = rounded(result.annual["estimate"].iloc[-1])
    assert last in small()._repr_html_()
    assert last not in result._repr_html_()


def test_a_broken_panel_is_reported_and_costs_nothing_else(monkeypatch):
    broken = Panel("broken", "Stock", "", lambda result: True, lambda result: 1 / 0, replaces="trajectories")
    monkeypatch.setattr(page_module, "all_panels", lambda model: [*all_panels(model), broken])
    with pytest.warns(RuntimeWarning, match="'broken' could not be drawn"):
        page = Page(render_report(small()))
    assert "ZeroDivisionError" in page.text
    assert page.values("figure", "id") == ["trajectories", "broken"]


def test_a_table_can_stand_alone_and_in_place_of_a_shared_panel(monkeypatch):
    table = pd.DataFrame({"Year": [1992], "Rho": [0.12345], "Passed": [True], "Note": ["a < b"], "Blank": [np.nan]})
    assert as_table(table).rows == [("1992", "0.123", "yes", "a < b", "")]
    own = Panel("own", "Stock", "", lambda result: True, table=lambda result: table, replaces="trajectories")
    monkeypatch.setattr(page_module, "all_panels", lambda model: [*all_panels(model), own])
    page = Page(render_report(small()))
    assert page.values("figure", "id") == ["own"]
    assert "a < b" in page.text


def test_the_same_result_gives_the_same_page():
    assert render_report(small()) == render_report(small())


def test_numbers_and_names_are_cut_sensibly():
    assert [rounded(x) for x in (1234567.0, 0.012345, 999.6, np.nan, np.inf)] == [
        "1,230,000",
        "0.0123",
        "1,000",
        "",
        "",
    ]
    assert shorten("southern hake fishery.ages", 15) == "souther…ry.ages"
