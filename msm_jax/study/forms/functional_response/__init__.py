"""What the monthly functional-response model asks of a study."""

from msm_jax.study.forms import Form
from msm_jax.study.forms.functional_response.checks import check
from msm_jax.study.forms.functional_response.parameters import declare
from msm_jax.study.forms.functional_response.settings import FunctionalResponseSettings
from msm_jax.study.forms.functional_response.tables import tables

FORM = Form(FunctionalResponseSettings, tables, check, declare)
