import pytest

from benchmarks.cases import all_cases
from benchmarks.gradient import compare
from benchmarks.tmb.bridge import INSTALL, tmb_is_installed

# The seasonal model's template takes minutes to compile.
CASES = [
    pytest.param(case, id=name, marks=pytest.mark.long if name == "baltic" else pytest.mark.slow)
    for name, case in all_cases().items()
    if not case.large
]


@pytest.mark.parametrize("case", CASES)
def test_objective_and_gradient_agree_with_tmb(case, request):
    if not tmb_is_installed():
        pytest.skip(INSTALL)
    if case.needs_reference_data:
        request.getfixturevalue("reference_data")
    found = compare(case, rounds=1)
    assert found["value_error"] < 1e-7
    assert found["gradient_error"] < 1e-7
