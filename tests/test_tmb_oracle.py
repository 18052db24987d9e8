import pytest

import msm_jax as msm
from benchmarks.cases import all_cases
from benchmarks.gradient import compare
from benchmarks.laplace import against_tmb, with_random_recruits
from benchmarks.tmb.bridge import INSTALL, tmb_is_installed


@pytest.mark.slow
@pytest.mark.parametrize("case", [x for x in all_cases().values() if not x.large], ids=lambda case: case.name)
def test_objective_and_gradient_agree_with_tmb(case, request):
    if not tmb_is_installed():
        pytest.skip(INSTALL)
    if case.needs_reference_data:
        request.getfixturevalue("reference_data")
    found = compare(case, rounds=1)
    assert found["value_error"] < 1e-7
    assert found["gradient_error"] < 1e-7


@pytest.mark.slow
def test_the_marginal_objective_agrees_with_tmb(reference_data):
    if not tmb_is_installed():
        pytest.skip(INSTALL)
    found = against_tmb(with_random_recruits(msm.load(reference_data / "studies" / "chilean_hake")))
    assert max(found["objective_error"], found["value_error"]) < 1e-6
    assert found["relative_gradient_error"] < 1e-5
    assert max(found["parameter_se_error"], found["ssb_se_error"]) < 0.01
