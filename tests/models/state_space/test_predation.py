"""A predator and its prey that were simulated without the package's equations."""

import numpy as np
import pytest

import msm_jax as msm
from msm_jax.inference.laplace.band import Band
from msm_jax.inference.laplace.derivatives import Derivatives
from msm_jax.inference.objective import Estimation
from scripts.cod_and_sprat import TRUE_SDS, simulate
from scripts.make_cod_and_sprat import SEED, YEARS


@pytest.mark.slow
def test_the_example_gives_back_its_m2_and_its_variances():
    result, truth = msm.fit("cod-and-sprat"), simulate(SEED, YEARS).truth.query("species == 'sprat'")
    assert result.converged
    m2 = truth.merge(result.at_age, on=["species", "year", "age"], suffixes=("_true", ""))
    assert (np.abs(m2["m2"] - m2["m2_true"]) < 4 * m2["m2_se"]).all()
    assert (m2["m2_se"] < 0.25 * m2["m2"]).all()
    sds = result.parameters.set_index("name").loc[list(TRUE_SDS)]
    assert (np.abs(np.log(sds["estimate"] / list(TRUE_SDS.values()))) < 3 * sds["se"] / sds["estimate"]).all()


@pytest.mark.slow
def test_the_band_holds_the_whole_hessian_of_the_states():
    estimation = Estimation.of(msm.load("cod-and-sprat"))
    theta, random, band = estimation.layout.start, estimation.layout.random, Band.of(estimation)
    joint = Derivatives(estimation.objective, len(theta))
    dense = joint.products(theta, np.eye(len(theta))[random])[:, random]
    factor, inverse = band.factor(joint.products(theta, band.seeds)), np.linalg.inv(dense)
    assert len(band.seeds) == 2 * (10 + 8)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    probes = factor.probes[:, random]
    np.testing.assert_allclose((probes.T @ probes)[dense != 0], inverse[dense != 0], atol=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {"predation.suitability": "stomachs"},
        {"derived_priors": {"ssb[cod,1990]": {"form": "lognormal", "median": 2e5, "sigma": 0.3}}},
    ],
)
def test_whatever_may_join_distant_years_makes_the_hessian_dense(changes):
    estimation = Estimation.of(msm.load("cod-and-sprat").replace(changes))
    assert len(Band.of(estimation).seeds) == estimation.layout.random.sum()
