"""The reports of real fits."""

import pytest

import msm_jax as msm
from msm_jax.examples import example_folders
from msm_jax.report.page import render_report
from tests.report.reading import Page, faults


def check(result):
    page = Page(render_report(result))
    assert "could not be drawn" not in page.text
    assert {"food_web", "mortality"} <= set(page.values("figure", "id"))
    assert {name: found for name in result.plot_names() if (found := faults(result.plot(name)))} == {}


@pytest.mark.slow
@pytest.mark.parametrize("example", example_folders())
def test_no_plot_of_an_example_is_empty_or_has_overlapping_text(example):
    check(msm.fit(example))


@pytest.mark.slow
def test_a_posterior_adds_the_sampler(hake_posterior):
    check(hake_posterior)
    assert hake_posterior.plot_names()[-3:] == ["convergence", "traces", "posteriors"]
