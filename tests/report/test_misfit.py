"""A real misfit is named, and chance is not."""

import numpy as np
import pandas as pd
import pytest

from msm_jax.inference.optimising.verdict import misfits
from msm_jax.report.page import render_report
from msm_jax.results.misfit import DataSource
from tests.report.made_up import composition_rows, index_rows, made_up
from tests.report.reading import Page

YEARS = list(range(2001, 2013))


def bell(centre, width=4.0):
    shares = np.exp(-0.5 * ((np.arange(40) - centre) / width) ** 2) + 1e-9
    return shares / shares.sum()


def lengths(truth, size=100, seed=0):
    return DataSource("x", composition_rows("x", YEARS, np.random.default_rng(seed), bell(22), truth, "lengths", size))


def test_data_drawn_from_the_model_raise_almost_no_alarms():
    sources = [lengths(None, size, seed) for size in (20, 500) for seed in range(30)]
    sources += [DataSource("x", index_rows("x", YEARS, np.random.default_rng(seed))) for seed in range(60)]
    assert sum(bool(source.misfit) for source in sources) <= 1
    assert np.mean([source.spread for source in sources]) == pytest.approx(1, abs=0.1)
    assert np.mean([source.spread_of_means for source in sources[:60]]) == pytest.approx(1, abs=0.1)


def test_each_way_of_missing_a_composition_is_found():
    assert lengths(bell(22, 8)).misfit == "residuals too large"
    assert lengths(bell(23)).misfit == "mean length missed"


def test_a_few_small_fish_every_year_where_none_are_expected_are_a_misfit():
    source = lengths(None, size=30)
    source.rows.loc[source.rows["bin"] == "9", "observed"] += 1 / 30
    assert source.misfit == "unexpected fish"


def test_mean_length_and_its_error_match_a_hand_calculation():
    rows = {"kind": "lengths", "year": 2000, "bin": ["10", "20"], "observed": [0.3, 0.7], "predicted": [0.5, 0.5]}
    means = DataSource("x", pd.DataFrame(rows | {"sample_size": 25.0})).means
    # Midpoints 15 and 25, so the model's mean is 20 and its sd 5; 25 fish give an error of 1.
    assert means.loc[2000].to_dict() == pytest.approx({"observed": 22, "predicted": 20, "se": 1, "residual": 2})


def test_a_misfit_is_named_at_the_top_in_the_table_and_on_its_plot():
    result = made_up(ages=(), quantities=["ssb"], predation=False)
    result.tables["fits"] = result.fits[result.fits["kind"] == "index"].copy()
    assert "MISFIT" not in result._repr_html_() + result.plot("series_fits").axes[2].get_title("left")
    result.fits.loc[result.fits["species"] == "sprat", "residual"] += 3
    result.summary["warnings"] += [finding.text for finding in misfits(result.fits)]
    page = Page(render_report(result))
    assert "box good" not in page.values("p", "class")
    assert page.text.index("The model does not follow sprat.index") < page.text.index("Stock trajectories")
    assert page.values("tr", "class") == ["alarm"]
    assert [x.get_title("left") for x in result.plot("series_fits").axes[::2]] == ["cod.index", "MISFIT: sprat.index"]
