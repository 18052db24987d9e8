"""Against Rceattle on real assessments. `python -m benchmarks.rceattle_gallery` makes the longer fits."""

import numpy as np
import pytest

import msm_jax as msm
from benchmarks.cases.rceattle_gallery import differences, imported, theirs
from msm_jax import equations
from msm_jax.models.base import build

GULF = "goa_predation_unfitted"


@pytest.fixture(scope="module")
def gallery(reference_data):
    return reference_data / "data" / "rceattle_gallery"


@pytest.mark.parametrize("run", [pytest.param(GULF, marks=pytest.mark.long), "hake_sea_lion"])
def test_one_step_from_their_numbers_gives_their_suitability_and_m2(gallery, run):
    model, at_age = build(imported(gallery, run)).model, theirs(gallery, run, "at_age").fillna({"sex": ""})

    def labels(members):
        return [(x.species, x.sex or "", x.age) for x in members]

    numbers, z, m2 = (
        at_age.pivot(index="year", columns=["species", "sex", "age"], values=x)[labels(model.groups.members)].to_numpy()
        for x in ("n_thousands", "z", "m2")
    )
    feeding, (predators, prey) = model.predation.feeding({}, equations.mean_numbers(numbers, z)), model.web_members
    np.testing.assert_allclose(feeding.m2, m2[:, model.predation.prey], rtol=1e-9)
    assert not np.delete(m2, model.predation.prey, axis=1).any()
    rows = theirs(gallery, run, "suitability").fillna({"predator_sex": "", "prey_sex": ""}).dropna(subset="prey_age")
    expected = np.zeros((len(predators), len(prey)))
    for x in rows.itertuples():
        eater, eaten = (x.predator, x.predator_sex, x.predator_age), (x.prey, x.prey_sex, x.prey_age)
        expected[labels(predators).index(eater), labels(prey).index(eaten)] = x.suitability
    np.testing.assert_allclose(feeding.suitability[:, :-1], expected, rtol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("run", ["atka_mackerel", "hake_sea_lion"])
def test_a_cold_fit_matches_theirs(gallery, run):
    fit = msm.fit(imported(gallery, run), progress=False)
    assert fit.converged
    assert not any("unseen" in warning for warning in fit.warnings)
    found = differences(fit, gallery, run)
    assert found["ssb"] < 0.005
    assert found["se"] < 0.05


@pytest.mark.long
def test_the_layout_of_version_4_gives_their_objective(gallery):
    fit = msm.fit(msm.import_study(gallery / "layouts" / "BS2017SS_4.0.1.xlsx", "rceattle").study, progress=False)
    assert fit.summary["objective"] == pytest.approx(10234.1254, abs=1e-4)
