"""The Nash equilibrium and the gradients of every point, in a food web whose stocks are slowed by crowding."""

import numpy as np
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.equilibrium import System
from msm_jax.analysis.advice.point_intervals import Linearised
from msm_jax.analysis.advice.points import Goals, Points
from msm_jax.analysis.base_fit import BaseFit
from tests.models.production import lake
from tests.support.evaluate import values_of

pytestmark = pytest.mark.long
CROWDING, MAX_F = 0.3, 3.0


@pytest.fixture(scope="module")
def fit():
    """With few recruits each stock lives on its growth, and so has a peak of yield."""
    few = {f"parameters.{x}.recruitment_scale.fixed": lake.TRUTH[f"{x}.recruitment_scale"] / 10 for x in lake.STOCKS}
    return msm.fit(lake.study().replace({"density_dependence": CROWDING} | few))


def yields_by_hand(fit, f):
    """Long-term catches for each row of `f`, from the model's equations in NumPy."""
    values, last = values_of(fit), fit.annual.query("year == 2030").set_index(["quantity", "species"])["estimate"]
    usual = fit.study.tables["biomass"].groupby("species")["biomass"].median()[lake.STOCKS].to_numpy()
    recruits = np.array([values[f"{x}.recruitment_scale"] * lake.INDEX[x].mean() for x in lake.STOCKS])
    growth = [
        values[f"{x}.feeding_level"] * lake._anabolism(x, -1) - 3 * lake.GROWTH[x][0] - last["m1", x]
        for x in lake.STOCKS
    ]
    suitability = fit.annual_suitability.query("year == 2030").pivot(
        index="predator", columns="prey", values="suitability"
    )
    suitability, biomass = suitability.reindex(columns=lake.STOCKS, fill_value=0.0), np.tile(usual, (len(f), 1))
    for _ in range(3000):
        rate = np.array(growth) - f - CROWDING * (biomass / usual - 1)
        for name, eaters in (("cod", biomass[:, 0]), ("seal", lake.SEALS[-1])):
            taste = suitability.loc[name].to_numpy()
            demand = lake.INTAKE[name] * lake._anabolism(name, -1) * eaters
            rate -= np.outer(demand / (biomass @ taste + values[f"{name}.other_food"]), taste)
        biomass = (biomass + biomass * np.exp(rate) + recruits) / 2
    return f * biomass * np.expm1(rate) / rate


def test_no_f_on_a_grid_betters_a_species_own_yield_at_the_nash_point(fit):
    table = msm.reference_points(fit, intervals=False).reference_points.set_index(["point", "species"])
    nash, alone = table.loc["nash"].loc[lake.STOCKS], table.loc["msy"].loc[lake.STOCKS]
    f, catch = nash["f"].to_numpy(), nash["catch"].to_numpy()
    assert np.abs(f / alone["f"] - 1).max() > 0.01
    np.testing.assert_allclose(yields_by_hand(fit, f[None])[0], catch, rtol=1e-6)
    for i, own in enumerate(np.eye(len(f), dtype=bool)):
        tried = yields_by_hand(fit, np.where(own, np.linspace(0, MAX_F, 601)[:, None], f))[:, i]
        assert catch[i] * 0.999 < tried.max() <= catch[i] * (1 + 1e-6)


def test_every_figures_gradient_is_the_difference_of_two_whole_searches(fit):
    base_fit, goals = BaseFit.of(fit), Goals(0.4, 0.55, np.array([1.0, 0.0, 4.0, 2.0]), MAX_F, False)
    step = (
        0.05
        * np.sqrt(np.diag(fit.optimum["covariance"].values))
        * np.random.default_rng(0).standard_normal(len(base_fit.theta))
    )
    centre, above, below = (
        Points(base_fit, System(base_fit, base_fit.theta + x * step), goals).add_all() for x in (0, 1, -1)
    )
    above, below = (x.tables(True)["reference_points"].set_index(["point", "species"]) for x in (above, below))
    assert np.isclose(above.loc["joint", "depletion"].astype(float), 0.55, rtol=1e-4).any()
    assert {found.name for found in centre.found} == {"unfished", "current", "msy", "fmax", "f0.1", "joint", "nash"}
    linearised = Linearised(centre)
    for found in centre.found:
        for i, name, value, gradient in linearised.figures(found):
            if name in above and value > 0:
                key = (found.name, centre.species[i]), name
                difference, slack = (above.loc[key] - below.loc[key]) / 2, 2e-4 if found.name == "joint" else 2e-6
                assert gradient @ step == pytest.approx(difference, rel=0.01, abs=slack * value), key


def test_density_dependence_gives_central_chile_its_points():
    result = msm.reference_points(msm.load("central-chile", {"density_dependence": 0.2}), intervals=False)
    points = result.reference_points.query("species != 'hake' and point in ('unfished', 'f0.1', 'joint', 'nash')")
    assert len(points) == 20
    assert np.isfinite(points["biomass"]).all()
    assert not any("without limit" in text for text in result.warnings)
