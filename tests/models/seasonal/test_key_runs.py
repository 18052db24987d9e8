"""Against WGSAM's own fits of SMS."""

import jax
import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from msm_jax.runtime.programs import Program
from tests.support.sms_key_runs import RUNS, folder, published, published_errors, published_ssb, published_values

pytestmark = pytest.mark.slow
PARTS = {"catch_at_age": "catch", "survey_at_age": "survey", "recruitment": "recruitment", "diet": "stomach"}
# SMS leaves this out of each normal density.
CONSTANT = np.log(2 * np.pi) / 2


@Program
def state_and_components(objective, theta):
    return objective.model.solve(objective.values(theta)), objective.evaluate(theta, report=False).components


@pytest.mark.parametrize("run", RUNS)
def test_at_the_published_parameters_every_part_and_every_cell_agrees(reference_data, run):
    own = folder(reference_data, run)
    study = msm.import_study(own / "inputs", "sms").study
    estimation, values = Estimation.of(study), published_values(own, study)
    assert set(values) == set(estimation.layout.names[estimation.layout.free])
    state, components = jax.device_get(state_and_components(estimation.objective, estimation.layout.start_from(values)))

    owner = {name: fleet.species for name, fleet in study.checked.fleets.items()}
    parts = (
        pd.Series(components, dtype=float)
        .groupby([lambda x: owner.get(x.split(".")[0], x.split(".")[0]), lambda x: PARTS[x.split(".")[1]]])
        .sum()
    )
    theirs = published(own, "recomputed/objective.csv").query("n > 0").set_index(["species", "component"])
    normal = theirs.index.get_level_values("component") != "stomach"
    expected = theirs["weight"] * (theirs["nll"] + CONSTANT * theirs["n"] * normal)
    assert set(parts.index) == set(expected.index)
    np.testing.assert_allclose(parts.reindex(expected.index), expected, rtol=0, atol=1e-6)

    cells, labels = published(own, "published/at_age.csv"), estimation.setup.model.groups.labels
    cells = cells[(cells["age"] > 0) | (cells["quarter"] > 2)]
    group = [labels.index(label) for label in zip(cells["species"], cells["age"], strict=True)]
    at = cells["year"] - study.years[0], cells["quarter"] - 1, group
    for ours, column in (("numbers", "n_thousands"), ("f", "f"), ("eating", "m2"), ("z", "z")):
        np.testing.assert_allclose(state[ours][at], cells[column], rtol=1e-5, err_msg=column)


def test_the_baltic_fitted_cold_is_the_key_run(reference_data):
    own = folder(reference_data, "baltic_2022")
    result = msm.fit(msm.import_study(own / "inputs", "sms").study, progress=False)
    assert result.converged
    ssb = result.annual.query("quantity == 'ssb'").set_index(["species", "year"])[["estimate", "se"]]
    expected, errors = published_ssb(own, result.study), published_errors(own, result.study)
    np.testing.assert_allclose(ssb.reindex(expected.index), expected, rtol=2e-4)
    np.testing.assert_allclose(result.parameters.set_index("name")["se"][errors.index], errors, rtol=1e-3)
