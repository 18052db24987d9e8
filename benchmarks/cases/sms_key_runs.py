"""ICES's key runs of SMS, imported from their own files."""

from functools import partial

import msm_jax as msm
from benchmarks.cases import Case, reference_data
from benchmarks.tmb.seasonal import template_data, template_stages


def _study(run: str) -> msm.Study:
    return msm.import_study(reference_data() / "data" / "sms_key_runs" / run / "inputs", "sms").study


_case = partial(Case, template="seasonal", template_data=template_data, stages=template_stages, needs_bounds=True)
CASES = [
    _case("baltic", partial(_study, "baltic_2022")),
    _case("north_sea", partial(_study, "north_sea_2023"), large=True),
]
