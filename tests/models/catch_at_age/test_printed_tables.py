"""Where Jurado-Molina, Gatica and Cubillos (2006) contradict themselves, from their equations in NumPy."""

import numpy as np

import msm_jax as msm

# Suitability of ages 0 and 1, for predators of ages 3 to 13; and M2 of the same ages in 1992-1997.
TABLE_2 = np.array(
    [
        [0.573, 0.658, 0.484, 0.322, 0.126, 0.086, 0.034, 0, 0.012, 0, 0],
        [0.374, 0.203, 0.399, 0.431, 0.539, 0.631, 0.474, 0.577, 0.389, 0.124, 0.088],
    ]
)
TABLE_3 = np.array([[0.17, 0.20, 0.32, 0.62, 0.85, 1.52], [0.04, 0.05, 0.03, 0.05, 0.13, 0.31]])
TABLE_4_AT_A_QUARTER = [-4.29, -4.75]
OTHER_FOOD, STOCKS = 42e6, 5000


def test_table_3_has_less_m2_at_age_1_than_table_2_allows():
    """Eq. 11 sums each age's suitabilities with the same positive weights, so the least ratio bounds that of M2."""
    least = 1 / (TABLE_2[0] / TABLE_2[1]).max()
    printed, rounded_up = TABLE_3[1] / TABLE_3[0], (TABLE_3[1] + 0.005) / (TABLE_3[0] - 0.005)
    assert np.round([least, printed.min(), printed.max()], 2).tolist() == [0.31, 0.08, 0.25]
    assert (rounded_up < least).all()


def test_less_other_food_lowers_m2_only_if_suitability_does_not_follow():
    tables = msm.load("chilean-hake").tables
    weight, ration = (tables["biology"][x].to_numpy(float) for x in ("weight", "ration"))
    diet = np.zeros((2, 11, 3))
    for row in tables["diet"].query("prey == 'hake'").itertuples():
        diet[row.year - 1992, row.predator_age - 3, row.prey_age] = row.proportion
    rng, usual = np.random.default_rng(0), 8e6 * np.exp(-np.cumsum([0, 1.1, 0.6, 0.4] + [0.5] * 10))
    numbers = usual * rng.lognormal(0, 0.3, (STOCKS, 12, 14)) * rng.lognormal(0, 0.5, (STOCKS, 1, 1))
    prey = (numbers * weight)[..., :3]

    def suitability(other_food):
        """Eq. 12, averaged over the two years of stomachs, with other food last."""
        other = np.broadcast_to((1 - diet.sum(axis=2, keepdims=True)) / other_food, (STOCKS, 2, 11, 1))
        each = np.concatenate([diet / prey[:, :2, None], other], axis=3)
        return (each / each.sum(axis=3, keepdims=True)).mean(axis=1)

    def m2(suitable, other_term):
        """Eq. 11 at ages 0 and 1, averaged over the years."""
        food = prey @ suitable[..., :3].swapaxes(1, 2) + other_term[:, None]
        return (((numbers * ration)[..., 3:] / food) @ suitable[..., :2]).mean(axis=1)

    base, quarter = suitability(OTHER_FOOD), suitability(OTHER_FOOD / 4)
    terms = (quarter[..., 3] * OTHER_FOOD / 4, base[..., 3] * OTHER_FOOD)
    as_printed, held = (100 * (m2(quarter, term) / m2(base, terms[1]) - 1) for term in terms)
    assert not (as_printed < 0).all(axis=1).any()
    assert (held < 0).all()
    assert np.median(held, axis=0).round().tolist() == [-7, -4]
    low, high = np.quantile(held, [0.05, 0.95], axis=0)
    assert ((low < TABLE_4_AT_A_QUARTER) & (high > TABLE_4_AT_A_QUARTER)).all()
