import numpy as np

from msm_jax.results import tables


def test_draws_that_are_summarised_in_pieces_keep_their_places(monkeypatch):
    monkeypatch.setattr(tables, "MOST_BYTES_AT_ONCE", 100)
    scales = np.arange(1.0, 11).reshape(5, 2)
    found = tables.from_draws(np.arange(41.0)[:, None, None] * scales)
    # The sd of 0 to 40 is the root of (41 ** 2 - 1) / 12.
    np.testing.assert_allclose(found, [x * scales for x in (20, np.sqrt(140), 1, 39)])
