"""What the multispecies statistical model asks of a study."""

from msm_jax.study.forms import Form
from msm_jax.study.forms.catch_at_age.checks import check
from msm_jax.study.forms.catch_at_age.parameters import declare
from msm_jax.study.forms.catch_at_age.settings import CatchAtAgeSettings
from msm_jax.study.forms.catch_at_age.tables import tables

FORM = Form(CatchAtAgeSettings, tables, check, declare)
