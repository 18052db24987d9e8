import numpy as np

from msm_jax.models.seasonal.blocks import blocks_of


def covered(blocks, shape):
    counts = np.zeros(shape, int)
    for block in blocks:
        np.add.at(counts, np.ix_(block.eaters, block.prey[block.real]), 1)
    return counts


def test_two_food_webs_that_never_meet_share_no_block():
    ever = np.kron(np.eye(2), np.ones((20, 30))).astype(bool)[np.random.default_rng(0).permutation(40)]
    np.testing.assert_array_equal(covered(blocks_of(ever), ever.shape), ever)


def test_every_eater_is_in_one_block_with_all_its_prey():
    rng = np.random.default_rng(1)
    ever = rng.random((50, 70)) < rng.random((50, 1)) ** 4
    ever[3] = False
    blocks = blocks_of(ever)
    assert sorted(np.concatenate([block.eaters for block in blocks])) == list(range(50))
    assert (covered(blocks, ever.shape)[ever] == 1).all()
    assert all(len(block.prey) % 8 == 0 for block in blocks)


def test_a_small_web_is_one_block():
    assert len(blocks_of(np.tri(8, 14, dtype=bool))) == 1
