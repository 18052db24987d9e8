import pytest

import msm_jax as msm
from scripts.make_cape_hake import truth


@pytest.fixture(scope="session")
def cape():
    return msm.load("cape-hake")


@pytest.fixture(scope="session")
def true_cape(cape):
    """The example with every parameter fixed where the simulation had it."""
    return cape.replace(truth())
