"""From a Model to estimates: maximum likelihood, standard errors, NUTS and SIR. Nothing here knows any biology."""

import msm_jax.runtime.jax_settings  # noqa: F401
