"""The biology and the likelihoods, as pure jitted JAX functions that work under grad, vmap and hessian.

Numbers are thousands, weights kg, biomass tonnes, lengths cm and rates per year. Importing this turns on float64.
"""

import msm_jax.runtime.jax_settings  # noqa: F401
from msm_jax.equations.dynamics import (
    advance,
    baranov_catch,
    equilibrium_numbers,
    mean_numbers,
    numbers_at_age,
    survivors,
)
from msm_jax.equations.functional_response import appetite_at_age, depth_availability, soft_cap
from msm_jax.equations.growth import age_length_matrix, von_bertalanffy
from msm_jax.equations.likelihoods import lognormal_nll, multinomial_nll, normal_nll
from msm_jax.equations.predation import available_food, diet_shares, predation_mortality, suitability_from_stomachs
from msm_jax.equations.preference import gamma_preference, lognormal_preference
from msm_jax.equations.production import maximum_intake, somatic_growth
from msm_jax.equations.recruitment import beverton_holt, ricker
from msm_jax.equations.selectivity import double_logistic_selectivity, logistic_selectivity
from msm_jax.equations.solver import FixedPoint, fixed_point
from msm_jax.equations.vpa import f_from_numbers, f_from_survivors, numbers_from_catch, pope_f, pope_numbers_from_catch

__all__ = [
    "FixedPoint",
    "advance",
    "age_length_matrix",
    "appetite_at_age",
    "available_food",
    "baranov_catch",
    "beverton_holt",
    "depth_availability",
    "diet_shares",
    "double_logistic_selectivity",
    "equilibrium_numbers",
    "f_from_numbers",
    "f_from_survivors",
    "fixed_point",
    "gamma_preference",
    "logistic_selectivity",
    "lognormal_nll",
    "lognormal_preference",
    "maximum_intake",
    "mean_numbers",
    "multinomial_nll",
    "normal_nll",
    "numbers_at_age",
    "numbers_from_catch",
    "pope_f",
    "pope_numbers_from_catch",
    "predation_mortality",
    "ricker",
    "soft_cap",
    "somatic_growth",
    "suitability_from_stomachs",
    "survivors",
    "von_bertalanffy",
]
