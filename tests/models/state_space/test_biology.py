"""What stands in for biology that a year lacks."""

import numpy as np

import msm_jax as msm
from msm_jax.models.base import build
from scripts.cod_and_sprat import simulate


def test_years_without_catch_weights_take_the_last_four_that_have_them_however_long_ago():
    world = simulate(0, 16, with_prey=False)
    study = msm.Study(world.settings, world.tables)
    rows = world.tables["biology"].merge(world.truth[["year"]].drop_duplicates(), how="cross")
    passed = rows["year"] - study.years[0]
    rows["catch_weight"] = (1.0 + passed).where(passed.between(1, 8))
    weights = build(study.replace(tables={"biology": rows})).model.biology.catch_weight
    np.testing.assert_allclose(weights[:, 2], [5.5, *range(2, 10), *[7.5] * 7])
