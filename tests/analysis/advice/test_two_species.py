"""Advice for cod that eat sprat, against the simulator that shares no code with the package."""

import math
from itertools import product

import numpy as np
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.equilibrium import System
from msm_jax.analysis.base_fit import BaseFit
from tests.support import simulator
from tests.support.evaluate import values_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fit():
    return msm.fit(msm.Study(*simulator.simulate()[:2]))


def test_the_forecast_is_the_simulators(fit):
    last, values = fit.at_age.query("year == 2015").set_index(["species", "age"]), values_of(fit)
    numbers, z = last["numbers"].to_dict(), (last["f"] + last["m1"] + last["m2"]).to_dict()
    f = {group: last["f"][group] * (2 if group[0] == "cod" else 1) for group in simulator.GROUPS}
    for _ in range(4):
        older = dict.fromkeys(simulator.GROUPS, 0.0)
        for name, age in simulator.GROUPS:
            ages = simulator.SPECIES[name]["ages"]
            older[name, min(age + 1, ages[-1])] += numbers[name, age] * math.exp(-z[name, age])
            older[name, ages[0]] = float(values[f"{name}.mean_recruits"])
        numbers, z = older, simulator._one_year(simulator.World(), older, f, 2015)[1]
    result = msm.project(fit, years=4, f_multiplier={"cod": 2}, draws=0)
    found = result.projection.query("year == 2019 and quantity == 'biomass'").set_index("species")["estimate"]
    for name, biomass in found.items():
        expected = sum(n * simulator.weight(*group, 2015) for group, n in numbers.items() if group[0] == name)
        assert biomass == pytest.approx(expected, rel=0.002)
    effects = result.indirect_effects.query("year == 2019 and quantity == 'ssb' and fished == 'cod'")
    assert np.sign(effects.set_index("species")["change"]).to_dict() == {"sprat": 1, "cod": -1}


def test_no_point_on_a_grid_beats_the_joint_maximum(fit):
    prices, system = np.array([1.0, 5.0]), System(BaseFit.of(fit))
    points = msm.reference_points(fit, floor=0.3, max_f=2, prices={"sprat": 1, "cod": 5}).reference_points
    joint, unfished = points.query("point == 'joint'"), points.query("point == 'unfished'")["ssb"].to_numpy()
    assert (joint["depletion"] > 0.3 - 1e-6).all()
    grid = [system.at(np.array(f)).year for f in product(np.linspace(0, 2, 7), np.linspace(0, 2, 63))]
    best = max(prices @ year["catch"] for year in grid if (year["ssb"] >= 0.3 * unfished).all())
    assert best <= joint["value"].sum() < 1.03 * best


def test_the_gradient_of_an_equilibrium_is_its_finite_difference(fit):
    system, f = System(BaseFit.of(fit)), np.array([0.4, 0.3])
    differences = [(system.at(f + h).year["catch"] - system.at(f - h).year["catch"]) / 2e-3 for h in 1e-3 * np.eye(2)]
    np.testing.assert_allclose(system.at(f, [0, 1]).slopes["yield"], np.transpose(differences), rtol=1e-3)
