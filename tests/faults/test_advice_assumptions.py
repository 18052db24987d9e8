"""What advice takes as given: the level of recruitment, the parameters of a posterior, and the weight of spawners."""

from pathlib import Path

import numpy as np
import pytest

import msm_jax as msm

STUDY = Path(__file__).parent / "studies" / "mean-recruits-inflated"


@pytest.fixture(scope="module")
def fit():
    return msm.fit(STUDY)


def about_recruits(result):
    return [text for text in result.warnings if "the mean of the estimates" in text]


@pytest.mark.parametrize(("sigma", "level"), [(0.6, 1190), (1.0, 1637)])
@pytest.mark.parametrize(
    "advise",
    [pytest.param(msm.reference_points, marks=pytest.mark.slow), lambda fit: msm.project(fit, years=2, draws=0)],
)
def test_a_level_of_recruits_far_from_the_estimates_is_kept_and_named(sigma, level, advise):
    result = advise(msm.load(STUDY).replace({"species.cod.recruitment.sigma": sigma}))
    (facts,) = result.summary["analyses"].values()
    assert facts["recruitment"]["cod"]["expected"] == pytest.approx(level, rel=2e-3)
    assert facts["recruitment"]["cod"]["past_mean"] == pytest.approx(1000, rel=0.01)
    (warning,) = about_recruits(result)
    assert f"{level:,}" in warning


@pytest.mark.slow
def test_a_level_near_the_estimates_is_stated_without_a_warning(command, tmp_path):
    options = ["--set", "species.cod.recruitment.sigma=0.4", "--years", 2, "--draws", 0, "--no-report"]
    _, printed = command("project", STUDY, *options, "--out", tmp_path / "out")
    assert "Mean of the estimates" in printed
    assert not about_recruits(msm.open_result(tmp_path / "out"))


@pytest.mark.slow
def test_a_production_forecast_recruits_at_the_past_mean():
    result = msm.project("central-chile", years=2, draws=0)
    past, future = (
        table.query("quantity == 'recruit_biomass'").groupby("species")["estimate"].mean()
        for table in (result.annual, result.projection)
    )
    np.testing.assert_allclose(future, past)
    assert not about_recruits(result)


@pytest.mark.slow
def test_a_survey_of_spawners_sees_the_reported_ssb():
    study = msm.load(STUDY)
    biology = study.tables["biology"].assign(spawning_weight=lambda rows: rows["weight"] / 2)
    settings = {"fleets.survey.measures": "spawning_biomass", "fleets.survey.time": 0.25}
    result = msm.fit(study.replace(settings | {"species.cod.spawning_time": 0.25}, tables={"biology": biology}))
    seen = result.fits.query("fleet == 'survey' and kind == 'index'")["predicted"]
    np.testing.assert_allclose(seen, result.annual.query("quantity == 'ssb'")["estimate"])


@pytest.mark.slow
def test_a_posteriors_reference_points_are_its_own(fit):
    posterior = msm.sample(fit, chains=2, draws=50, warmup=100, seed=1)
    result = msm.reference_points(posterior)
    current = result.reference_points.query("point == 'current'").iloc[0]
    assert current["recruits"] == pytest.approx(np.median(posterior.posterior["cod.mean_recruits"]))
    last = posterior.annual.query("quantity == 'f'").iloc[-1]
    interval = result.reference_point_intervals.query("point == 'current' and quantity == 'annual_f'").iloc[0]
    ends = ["estimate", "lower", "upper"]
    assert interval[ends].tolist() == pytest.approx(last[ends].tolist())
    assert result.dynamic_unfished["estimate"].tolist() == pytest.approx(
        posterior.annual.query("quantity == 'ssb'")["estimate"].tolist()
    )
    for at_mode in (msm.reference_points(posterior, draws=0), msm.project(posterior, years=2, draws=0)):
        assert any("posterior's mode" in text for text in at_mode.warnings)


@pytest.mark.slow
def test_draws_give_a_fits_points_intervals(fit):
    result = msm.reference_points(fit, draws=5)
    intervals = result.reference_point_intervals.set_index(["point", "quantity"])
    lower, estimate, upper = intervals.loc[("spr", "catch"), ["lower", "estimate", "upper"]]
    assert lower < estimate < upper
    assert estimate == result.reference_points.query("point == 'spr'")["catch"].item()
    assert result.yield_curves["fished_f"].tolist() == msm.reference_points(fit).yield_curves["fished_f"].tolist()
