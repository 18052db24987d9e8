"""What the multispecies virtual population analysis asks of a study."""

from msm_jax.study.forms import Form
from msm_jax.study.forms.msvpa.checks import check
from msm_jax.study.forms.msvpa.parameters import declare
from msm_jax.study.forms.msvpa.settings import MsvpaSettings
from msm_jax.study.forms.msvpa.tables import tables

FORM = Form(MsvpaSettings, tables, check, declare)
