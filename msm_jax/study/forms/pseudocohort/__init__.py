"""What the steady-state multispecies VPA asks of a study."""

from msm_jax.study.forms import Form
from msm_jax.study.forms.pseudocohort.checks import check, declare, tables
from msm_jax.study.forms.pseudocohort.settings import PseudocohortSettings

FORM = Form(PseudocohortSettings, tables, check, declare)
