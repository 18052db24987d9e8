"""The plots show the result's numbers."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_hex

import msm_jax as msm
from msm_jax.report.panels.food_web import who_eats_whom
from msm_jax.report.style import GREY, PALETTE, colour_of, small_multiples
from tests.report.made_up import failed, made_up, sampled
from tests.report.reading import faults


@pytest.fixture(scope="module")
def result():
    return made_up()


def line(axes, label):
    return next(x for x in axes.lines if x.get_label() == label)


def test_a_trajectory_is_the_estimate_and_its_axis_names_the_unit_of_its_ticks(result):
    biomass, _, recruits, _ = result.plot("trajectories").axes[4:]
    rows = result.annual.query("species == 'sprat' and quantity == 'ssb'")
    np.testing.assert_array_equal(line(biomass, "ssb").get_xydata(), rows[["year", "estimate"]])
    assert set(biomass.collections[0].get_paths()[0].vertices[:, 1]) == {*rows["lower"], *rows["upper"]}
    assert (biomass.get_ylabel(), biomass.yaxis.get_major_formatter()(5e5)) == ("Spawners (thousand t)", "500")
    assert (recruits.get_ylabel(), recruits.yaxis.get_major_formatter()(4e6)) == ("Recruits (billions)", "4")


def test_a_boundless_interval_does_not_flatten_the_estimates():
    result = made_up(["cod"], quantities=["ssb"])
    result.annual.loc[[8, 9], "upper"] = [np.inf, 1e30]
    assert 1 < result.plot("trajectories").axes[0].get_ylim()[1] / result.annual["estimate"].max() < 5


def test_the_parts_of_mortality_stack_up_to_the_total(result):
    oldest = result.plot("mortality").axes[2]
    rows = result.at_age.query("species == 'cod' and age == 5")
    assert oldest.get_title("left") == "cod, age 5 (fully fished)"
    blocks = {patch.get_label(): patch.get_data() for patch in oldest.patches}
    for rate, block in blocks.items():
        np.testing.assert_allclose(block.values - block.baseline, rows[rate])
    np.testing.assert_allclose(blocks["f"].values, rows["f"] + rows["m1"] + rows["m2"])


def test_who_eats_whom_is_the_mean_of_the_years_beside_the_catch(result):
    eaten = result.consumption.query("prey == 'sprat'")["biomass"].sum() / 10
    caught = result.annual.query("species == 'sprat' and quantity == 'catch'")["estimate"].sum() / 10
    row = who_eats_whom(result).set_index("Prey").loc["sprat"]
    assert row["Eaten by cod (t)"] == f"{round(eaten, -2):,.0f}"
    assert row["Eaten per tonne caught (t)"] == pytest.approx(eaten / caught)
    assert f"loses {round(eaten + caught, -3):,.0f} t a year" in [
        x.get_text() for x in result.plot("food_web").axes[0].texts
    ]


def test_each_species_keeps_its_colour(result):
    for name, first in {"trajectories": 4, "predation_mortality": 1, "series_fits": 2, "selectivity": 1}.items():
        axes = result.plot(name).axes
        assert [to_hex(axes[at].lines[0].get_color()).upper() for at in (0, first)] == list(PALETTE[:2])


def test_an_outside_predator_has_a_colour_of_its_own():
    result = made_up()
    result.consumption.loc[0, "predator"] = "seals"
    assert [colour_of(result, name) for name in ("sprat", "seals", "other")] == [*PALETTE[1:3], GREY]


def test_the_sampler_plots_single_out_what_went_wrong(result):
    stuck = sampled(result, stuck=True)
    first = stuck.plot("traces").axes[0]
    assert first.get_title("left") == "sprat.m1"
    assert list(line(first, "diverged").get_xdata()) == [0, 1, 2]
    assert stuck.plot("convergence").axes[0].get_title("left").startswith("1 of 2 parameters")


def test_the_sampler_plots_single_out_poorly_explored_tails(result):
    posterior = sampled(result)
    posterior.parameters.loc[1, "ess_tail"] = 50.0
    assert posterior.plot("traces").axes[0].get_title("left") == "sprat.m1"
    assert list(line(posterior.plot("convergence").axes[0], "outside").get_xdata()) == [50]


def test_a_plot_on_its_own_carries_the_cautions(result):
    assert result.plot("selectivity").texts == []
    doubtful = failed(result, lambda column: column.endswith(("lower", "upper")))
    doubtful.summary["provenance"] = {"simulated": "All of it."}
    figure = doubtful.plot("trajectories")
    assert [text.get_text() for text in figure.texts] == ["NOT CONVERGED; simulated data"]
    assert faults(figure) == []


def test_the_check_of_legibility_finds_each_fault():
    figure, (axes,) = small_multiples(1)
    axes.set_title("blank", loc="left")
    for x, text in [(0.5, "one"), (0.51, "two"), (0.99, "edge")]:
        figure.text(x, 0.5, text)
    assert faults(figure) == ["'one' overlaps 'two'", "'edge' is cut off", "'blank' is empty"]


def test_a_logarithmic_axis_has_plain_ticks():
    figure, (axes,) = small_multiples(1)
    axes.semilogy([1, 1000])
    assert faults(figure) == []
    assert "100" in [tick.get_text() for tick in axes.get_yticklabels()]


def test_an_unknown_plot_suggests_the_nearest(result):
    with pytest.raises(msm.InputError, match="trajectories"):
        result.plot("trajectory")


def test_jupyter_shows_a_result_and_its_plots_without_pyplot():
    pytest.importorskip("IPython")
    script = """
import sys
from IPython.core.formatters import DisplayFormatter
from tests.report.made_up import made_up
result, show = made_up(), DisplayFormatter().format
assert "Converged." in show(result)[0]["text/html"]
assert show(result.plot("food_web"))[0]["image/png"]
assert "matplotlib.pyplot" not in sys.modules and "jax" not in sys.modules
"""
    root = __file__.rsplit("tests", 1)[0]
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
