"""A verdict says converged when, and only when, that is so; and an absurd optimum draws a warning."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.inference import objective
from msm_jax.inference.optimising.fit import result_of
from msm_jax.inference.optimising.search import Search
from msm_jax.inference.sampling.nuts import NutsOptions
from msm_jax.inference.sampling.sample import _judge_nuts
from msm_jax.models.base import Model, Setup
from msm_jax.results.labels import Axis, Output
from msm_jax.runtime.pytree import pytree
from msm_jax.study.parameters import Parameter
from tests.support.toy import BEST, line


def said(result, words):
    return [text for text in result.warnings if words in text]


@pytest.fixture(scope="module")
def real_hake(reference_data):
    return msm.load(reference_data / "studies" / "chilean_hake")


def test_a_slope_that_runs_to_its_bound_has_converged(hake):
    result = msm.fit(hake.replace({"species.hake.m1": 0.35 / 4}))
    assert result.converged
    assert result.summary["max_gradient"] < 1e-6
    assert said(result, "acoustic.slope ended on the upper bound, 20")


@pytest.mark.slow
def test_very_precise_real_data_converge_with_the_slope_on_its_bound(real_hake):
    result = msm.fit(real_hake.replace(tables={x: real_hake.tables[x].assign(cv=0.01) for x in ("catch", "indices")}))
    assert result.converged
    assert result.summary["objective"] == pytest.approx(1217.89448, abs=1e-5)
    assert result.parameters.set_index("name").loc["acoustic.slope", "status"] == "on bound"


@pytest.mark.slow
def test_a_real_survey_that_runs_off_to_the_oldest_fish_is_named(real_hake):
    assert said(msm.fit(real_hake.replace({"species.hake.m1": 1})), "acoustic sees almost none of the stock")


def held(study, **values):
    return study.replace({"parameters": {name.replace("_", "."): {"fixed": x} for name, x in values.items()}})


def test_a_survey_that_sees_almost_nothing_is_named_with_its_share(hake):
    result = msm.fit(held(hake, acoustic_a50=13.0, acoustic_slope=1.0))
    rows = result.at_age.merge(hake.tables["biology"].dropna(axis=1, how="all")).query("age >= 3")
    spawners = rows["numbers"] * rows["weight"] * rows["maturity"]
    share = np.average(1 / (1 + np.exp(13.0 - rows["age"])), weights=spawners)
    assert said(result, f"acoustic sees almost none of the stock: its selectivity takes in {100 * share:.2g}%")


@pytest.mark.slow
def test_biomass_that_no_fleet_sees_is_named(hake):
    single = hake.replace({"predation.suitability": "none"})
    result = msm.fit(held(single, acoustic_a50=9.0, acoustic_slope=1.5, fishery_a50=9.0, fishery_slope=1.5))
    assert said(result, "Most of the biomass of hake is unseen by any fleet")


def test_f_on_its_limit_is_named_with_its_year(hake):
    result = msm.fit(hake.replace({"parameters": {"fishery.f[1992]": {"bounds": [0.001, 0.02], "start": 0.01}}}))
    assert said(result, "F of hake is on its limit in 1992,")


def test_a_sound_fit_draws_none_of_these(hake_fit):
    assert not [text for words in ("almost none", "unseen", "F of hake") for text in said(hake_fit, words)]


@pytree
class Shape(Model):
    """A density of two parameters: Neal's funnel, or two wells on either side of a shallow start."""

    is_funnel: float
    observations: dict

    def solve(self, values):
        return {}

    def predict(self, values, state):
        return {}

    def penalties(self, values, state):
        x, y = values["x"], values["y"]
        funnel = x**2 / 18 + y**2 * jnp.exp(-2 * x) / 2 + x
        wells = (x**2 + y**2) / 2 - 30 * jnp.exp(-((x**2 - 1) ** 2) / 0.05)
        return {"density": jnp.where(self.is_funnel > 0, funnel, wells)}

    def report(self, values, state):
        return {"x_again": values["x"][None]}


def sample_of(monkeypatch, hake, *, is_funnel, **options):
    outputs = (Output("x_again", (Axis.of("one", [1]),), "", "part", scale="linear"),)
    setup = Setup(hake, Shape(np.float64(is_funnel), {}), (Parameter("x", 0.0), Parameter("y", 0.0)), outputs)
    monkeypatch.setattr(objective, "build", lambda study: setup)
    return msm.sample(hake, **options)


def test_a_funnel_fails_the_verdict(monkeypatch, hake):
    result = sample_of(monkeypatch, hake, is_funnel=True, target_accept=0.6)
    assert result.summary["divergences"] > 40
    assert not result.converged
    assert said(result, "transitions diverged")


def test_chains_in_two_modes_fail_the_verdict(monkeypatch, hake):
    result = sample_of(monkeypatch, hake, is_funnel=False, chains=8, draws=200, warmup=0)
    assert set(np.sign(result.posterior["x"].mean("draw").values)) == {-1, 1}
    assert not result.converged
    assert "The chains disagree" in result.summary["verdict"]


def judged(*, apart=0.0, diverging=0, capped=0):
    """The findings on four chains of independent normal draws, of which one lies `apart` from the rest."""
    layout, order = line().layout, np.arange(4000).reshape(4, 1000)
    thetas = np.random.default_rng(0).standard_normal((4, 1000, len(layout)))
    thetas[0] += apart
    statistics = {"diverging": order < diverging, "n_steps": np.where(order < capped, 1023, 7)}
    return _judge_nuts(thetas, statistics, layout, NutsOptions(4, 1000, 500, 0.9, 0)).findings


@pytest.mark.parametrize(
    ("fault", "words", "fatal"),
    [
        ({"apart": 0.45}, "R-hat reaches 1.0", True),
        ({"diverging": 40}, "40 transitions diverged", False),
        ({"diverging": 41}, "41 transitions diverged", True),
        ({"capped": 240}, "6% of transitions hit the longest path", False),
    ],
)
def test_each_check_of_the_sampler_acts_alone(fault, words, fatal):
    assert [finding.fatal for finding in judged(**fault) if words in finding.text] == [fatal]


def test_good_draws_pass():
    assert judged(capped=200) == []


def test_a_gradient_above_the_limit_fails_the_verdict():
    """The line's curvature in `a` is 12 / 0.2 ** 2 = 300, so this start has a gradient of 3e-4."""
    estimation = line()
    near = Search(estimation, most_steps=0).finish(np.array([BEST[0] + 1e-6, 0.0, BEST[1]]))
    result = result_of(estimation, replace(near, out_of_steps=False))
    assert not result.converged
    assert "The search stopped short" in result.summary["verdict"]
