import numpy as np
import pytest

import msm_jax as msm
from scripts.make_three_species import SEED, true_sea


@pytest.fixture(scope="session")
def sea():
    return true_sea(np.random.default_rng(SEED))


@pytest.fixture(scope="session")
def example():
    return msm.load("three-species")


@pytest.fixture(scope="session")
def fitted(example):
    return msm.fit(example, progress=False)
