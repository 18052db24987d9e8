"""What the multispecies production model asks of a study."""

from msm_jax.study.forms import Form
from msm_jax.study.forms.production.checks import check
from msm_jax.study.forms.production.parameters import declare
from msm_jax.study.forms.production.settings import ProductionSettings
from msm_jax.study.forms.production.tables import tables

FORM = Form(ProductionSettings, tables, check, declare)
