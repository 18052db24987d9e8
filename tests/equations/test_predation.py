import jax
import jax.numpy as jnp
import numpy as np
import pytest

from msm_jax import equations as eq

RNG = np.random.default_rng(0)
DIET = RNG.dirichlet(np.ones(4), size=(3, 2))
BIOMASS, OTHER, DEMAND = RNG.uniform(50, 200, (3, 3)), np.array([500.0, 900.0]), RNG.uniform(5, 20, (3, 2))


@pytest.fixture(autouse=True)
def no_rank_promotion():
    with jax.numpy_rank_promotion("raise"):
        yield


def test_suitability_and_m2_by_hand():
    # 0.5/100 against 0.5/400 is 0.8 to 0.2; the food is 160, so a demand of 40 gives M2 = 40 * 0.8 / 160.
    suitability = eq.suitability_from_stomachs(np.array([[[0.5, 0.5]]]), np.array([[100.0]]), np.array([400.0]))
    np.testing.assert_allclose(suitability, [[0.8, 0.2]])
    m2 = eq.predation_mortality(suitability, np.array([40.0]), np.array([100.0]), np.array([400.0]))
    np.testing.assert_allclose(m2, [0.2])


def test_suitability_is_averaged_over_the_years_sampled():
    diet = DIET.copy()
    diet[1:, 0] = 0
    each_year = np.stack([eq.suitability_from_stomachs(DIET[[y]], BIOMASS[[y]], OTHER) for y in range(3)])
    np.testing.assert_allclose(
        eq.suitability_from_stomachs(diet, BIOMASS, OTHER), [each_year[0, 0], each_year[:, 1].mean(0)]
    )


def test_a_diet_without_years_holds_in_each():
    once, repeated = (eq.suitability_from_stomachs(diet, BIOMASS, OTHER) for diet in (DIET[0], DIET[[0, 0, 0]]))
    np.testing.assert_allclose(once, repeated, rtol=1e-13)


def test_an_unsampled_predator_eats_other_food_with_a_finite_hessian():
    diet = DIET * np.array([0, 1])[:, None]
    np.testing.assert_array_equal(eq.suitability_from_stomachs(diet, BIOMASS, OTHER)[0], [0, 0, 0, 1])
    assert np.isfinite(jax.hessian(eq.suitability_from_stomachs, 1)(diet, BIOMASS, OTHER)).all()


def test_what_prey_lose_is_what_predators_eat():
    suitability = eq.suitability_from_stomachs(DIET, BIOMASS, OTHER)
    eaten = DEMAND[..., None] * eq.diet_shares(suitability, BIOMASS, OTHER)
    m2 = jax.vmap(eq.predation_mortality, (None, 0, 0, None))(suitability, DEMAND, BIOMASS, OTHER)
    np.testing.assert_allclose(m2 * BIOMASS, eaten.sum(axis=1)[:, :-1])
    np.testing.assert_allclose(eaten.sum(axis=2), DEMAND)


def eaten_share(share):
    """M2 at which this share of a stock is eaten: 1 - exp(-M2) = share."""
    return eq.fixed_point(lambda m2: share / eq.mean_numbers(1.0, m2), jnp.zeros(()), tolerance=1e-12)


def test_fixed_point_and_its_derivatives_match_the_closed_form():
    def m2(share):
        return eaten_share(share).value

    shares = np.array([0.1, 0.6])
    np.testing.assert_allclose(jax.vmap(m2)(shares), -np.log1p(-shares), rtol=1e-10)
    np.testing.assert_allclose(jax.vmap(jax.grad(m2))(shares), 1 / (1 - shares), rtol=1e-10)
    np.testing.assert_allclose(jax.vmap(jax.hessian(m2))(shares), 1 / (1 - shares) ** 2, rtol=1e-9)


def test_eating_more_than_exist_has_no_solution_and_no_nan():
    root = eaten_share(1.3)
    assert not root.solved
    assert root.last > 100
    assert np.isfinite([root.value, jax.grad(lambda share: eaten_share(share).value)(1.3)]).all()
