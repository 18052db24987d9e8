"""The rough cohort analysis from which the states start."""

import numpy as np
import pytest

import msm_jax as msm
from msm_jax.models.state_space.inputs.rough import rough_stock
from scripts.cod_and_sprat import M1, simulate


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_age_that_no_fleet_catches_starts_from_its_neighbour_without_a_warning():
    world = simulate(0, 16, with_prey=False)
    catch = world.tables["catch_at_age"]
    study = msm.Study(world.settings, world.tables | {"catch_at_age": catch[catch["age"] < catch["age"].max()]})
    numbers = rough_stock(study.checked, study.data, "cod").numbers
    assert (numbers > 0).all()
    np.testing.assert_allclose(numbers[:, -1], numbers[:, -2])


def test_cohorts_are_traced_back_from_the_oldest_age_that_is_caught():
    world = simulate(0, 16, with_prey=False)
    catch = world.tables["catch_at_age"].query("age < age.max() - 1")
    study = msm.Study(world.settings, world.tables | {"catch_at_age": catch})
    caught = catch.pivot(index="year", columns="age", values="catch").to_numpy()
    oldest = caught.shape[1] - 1
    numbers, z = rough_stock(study.checked, study.data, "cod").numbers, 0.3 + M1[oldest]
    np.testing.assert_allclose(numbers[:-1, oldest], caught[:-1, oldest] * z / (0.3 * (1 - np.exp(-z))))
    assert (numbers[-1, :oldest] != numbers[-2, :oldest]).all()
