"""The panels that a review asks for show the right numbers, and can be read."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from msm_jax.report.page import render_report
from msm_jax.report.panels import all_panels
from msm_jax.report.tables import appendix
from tests.report.made_up import made_up
from tests.report.reading import Page, faults

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def drawn(result, name):
    figure = result.plot(name)
    assert faults(figure) == []
    return figure.axes


def line(axes, label):
    return next(x for x in axes.lines if x.get_label() == label).get_xydata()


def series(result, quantity):
    return result.annual.query("species == 'cod' and quantity == @quantity")["estimate"].to_numpy()


def with_tables(result, **tables):
    return replace(result, tables=result.tables | tables)


def test_recruits_of_age_two_stand_against_the_spawners_of_two_years_before():
    result = made_up(["cod"], ages=range(2, 6))
    (axes,) = drawn(result, "stock_recruit")
    np.testing.assert_array_equal(line(axes, "path").T, [series(result, "ssb")[:-2], series(result, "recruits")[2:]])
    assert axes.get_title("left") == "cod, year classes 2001 to 2008"


def test_the_phase_plot_draws_the_stated_limits_even_beyond_the_stocks_path():
    result = made_up()
    assert "phase" not in result.plot_names()
    result.study.settings["limits"] = {"cod": {"blim": 1e5, "btrigger": 3e6, "fmsy": 0.9}}
    (axes,) = drawn(result, "phase")
    np.testing.assert_array_equal(line(axes, "path").T, [series(result, "ssb"), series(result, "f")])
    assert (line(axes, "Blim")[0, 0], line(axes, "Btrigger")[0, 0], line(axes, "Fmsy")[0, 1]) == (1e5, 3e6, 0.9)
    assert axes.get_xlim()[1] > 3e6 and axes.get_ylim()[1] > 0.9


def test_coverage_leaves_a_gap_where_nothing_was_seen_and_lists_exact_data():
    result = made_up(["cod"])
    fits = result.fits.assign(observed=result.fits["observed"].mask(result.fits["year"].between(2003, 2009)))
    result.study.data["catch_at_age"] = pd.DataFrame({"species": "cod", "year": [2004, 2004, 2005]})
    (axes,) = drawn(with_tables(result, fits=fits), "data_coverage")
    years = {x.get_label(): [round(path.vertices[:4, 0].mean()) for path in x.get_paths()] for x in axes.collections}
    assert years["cod.index"] == [2001, 2002, 2010]
    assert years["cod.catch_at_age (exact)"] == [2004, 2005]


def test_inputs_are_the_mean_and_the_range_at_age():
    result = made_up(["cod"])
    biology = {"species": "cod", "age": [1, 2, 1, 2], "weight": [1.0, 2.0, 3.0, 6.0], "maturity": np.nan}
    result.study.data["biology"] = pd.DataFrame(biology)
    (axes,) = drawn(result, "inputs")
    np.testing.assert_array_equal(line(axes, "weight"), [[1, 2], [2, 4]])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {1, 2, 3, 6}


def test_residuals_at_age_have_areas_in_proportion_and_a_key_on_the_same_scale():
    rows = pd.DataFrame(product([2001, 2002], ["1", "2"]), columns=["year", "bin"])
    rows = rows.assign(source="trawl", kind="catch_at_age", species="cod", unit="thousands", predicted=10.0)
    rows = rows.assign(observed=[12.0, 5.0, 10.0, 30.0], residual=[1.0, -2.0, 0.5, 3.0])
    result = with_tables(made_up(["cod"]), fits=rows)
    totals, lattice = drawn(result, "fits_at_age")
    np.testing.assert_array_equal(line(totals, "observed"), [[2001, 17], [2002, 40]])
    areas, key = lattice.collections[0].get_sizes(), lattice.get_legend()
    np.testing.assert_allclose(areas / areas[0], [1, 2, 0.5, 3])
    assert [text.get_text() for text in key.get_texts()] == ["-2", "+1", "+3"]
    np.testing.assert_allclose([mark.get_markersize() ** 2 for mark in key.legend_handles], areas[[1, 0, 3]])
    assert "other_fits" not in result.plot_names()


def test_the_observed_and_fitted_diets_sum_a_preys_ages_and_average_the_samples():
    rows = pd.DataFrame({"year": [2001] * 3 + [2002] * 3, "prey": ["sprat", "sprat", "other"] * 2, "bin": "any"})
    rows = rows.assign(source="cod.diet", kind="diet", species="cod", unit="share", residual=0.0)
    rows = rows.assign(observed=[0.1, 0.1, 0.8, 0.3, 0.1, 0.6], predicted=[0.2, 0.05, 0.75] * 2)
    (axes,) = drawn(with_tables(made_up(), fits=rows), "diet_fits")
    np.testing.assert_allclose(line(axes, "observed")[:, 0], [30, 70])
    np.testing.assert_allclose([bar.get_width() for bar in axes.patches], [25, 75])


def test_the_diet_axis_runs_to_all_of_the_diet_however_little_is_modelled():
    result = made_up(["cod"])
    food = result.consumption.assign(biomass=np.where(result.consumption["prey"] == "other", 95.0, 5.0))
    (axes,) = drawn(with_tables(result, consumption=food), "diet")
    assert (axes.get_ylim(), axes.get_title("left")) == ((0, 100), "Diet of cod: 95% other food")


def test_f_at_age_is_a_table_of_years_by_ages():
    table = appendix(made_up(["cod"], range(2001, 2003), range(1, 4)))["F at age of cod (per year)"]
    assert table.headers == ["Year", "Age 1", "Age 2", "Age 3"]
    assert table.rows == [("2001", "0.05", "0.1", "0.15"), ("2002", "0.05", "0.1", "0.15")]


def test_peels_of_a_long_series_show_its_recent_years():
    result = made_up(["cod"], range(1950, 2021), quantities=["ssb"], ages=(), fits=False)
    retro = pd.concat([result.annual[result.annual["year"] <= 2020 - peel].assign(peel=peel) for peel in range(4)])
    (axes,) = drawn(with_tables(result, retro=retro), "retro")
    assert (axes.dataLim.x0, axes.dataLim.x1) == (2003, 2020)


def test_a_study_without_predation_hears_nothing_of_it():
    result = made_up(["cod"], quantities=["ssb", "f", "recruits"], predation=False, fits=False)
    assert "predat" not in Page(render_report(result)).text.lower()
    # These are drawn only where there is predation, or where there are stomachs.
    of_predation = ("Food web", "Predation", "predation_mortality", "indirect_effects", "diet_fits")
    others = [x for x in all_panels("catch_at_age") if x.section not in of_predation and x.name not in of_predation]
    assert [x.name for x in others if "predat" in " ".join(x.words_for(result)).lower()] == []
