"""The two real Chilean hake studies, and the simulated example for those who lack them."""

import msm_jax as msm
from benchmarks.cases import Case, reference_data
from benchmarks.tmb.catch_at_age import template_data


def _real(name: str) -> Case:
    return Case(name, lambda: msm.load(reference_data() / "studies" / name), "catch_at_age", template_data)


CASES = [
    _real("chilean_hake_lengths"),
    _real("chilean_hake"),
    Case("chilean_hake_simulated", lambda: msm.load("chilean-hake"), "catch_at_age", template_data, False),
]
