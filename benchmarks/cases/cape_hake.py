"""The monthly model over a century, on its simulated example."""

import msm_jax as msm
from benchmarks.cases import Case
from benchmarks.tmb.functional_response import template_data

CASES = [
    Case(
        "cape_hake",
        lambda: msm.load("cape-hake"),
        "functional_response",
        template_data,
        False,
        single_species_first=False,
        needs_bounds=True,
    )
]
