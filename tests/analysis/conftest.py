from dataclasses import replace

import pytest

import msm_jax as msm
from msm_jax.inference import objective
from tests.support.toy import line


@pytest.fixture
def toy(monkeypatch, hake):
    """The fit of a straight line, whose every answer is known in closed form. It stands in for any study's model."""
    setup = line().setup
    series = replace(setup.outputs[0], table="annual")
    monkeypatch.setattr(objective, "build", lambda study: replace(setup, outputs=(series,)))
    return msm.fit(hake)


@pytest.fixture(scope="session")
def single_fit(hake):
    return msm.fit(hake.replace({"predation.suitability": "none"}))
