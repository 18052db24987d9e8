import numpy as np
import pytest

from msm_jax.analysis.advice.closed_loop.performance import summary
from msm_jax.analysis.advice.closed_loop.series import sampled_years


def test_the_measures_and_their_errors_by_hand():
    """Two replicates of three years."""
    arrays = {
        "catch": [[10, 20, 10], [20, 20, 20]],
        "yield": [[9, 18, 9], [20, 20, 20]],
        "size": [[5, 3, 3], [5, 5, 3]],
        "limit": np.full((2, 3), 4.0),
        "depletion": [[0.9, 0.5, 0.2], [0.9, 0.8, 0.6]],
        "f": np.ones((2, 3)),
        "stock_error": [[0.1, np.nan, 0.3], [0.0, 0.0, 0.0]],
        "f_error": np.full((2, 3), np.nan),
    }
    runs = {name: np.array(x, float)[..., None] for name, x in arrays.items()}
    runs |= {"catch_before": np.array([[10.0], [14.0]]), "failures": np.array([["", "no", ""], ["", "", ""]])}
    table = summary(runs, ["cod"], "ssb").set_index("quantity")[["estimate", "mc_error"]]
    expected = {
        "yield": [16, 4],
        "catch_change": [0.3, 0.2],
        "risk": [1 / 2, 1 / 6],
        "highest_risk": [1, 0],
        "depletion": [0.4, 0.2],
        "ssb": [3, 0],
        "f": [1, 0],
        "bias": [0.1, 0.1],
        "failed": [1 / 6, 1 / 6],
    }
    assert list(table.index) == list(expected)
    np.testing.assert_allclose(table, list(expected.values()), atol=1e-12)


@pytest.mark.parametrize(
    ("past", "future"),
    [
        ([2010, 2018, 2019, 2020], (2021, 2022, 2023, 2024)),
        ([2014, 2015, 2017, 2019], (2021, 2023)),
        ([2014, 2017, 2020], (2023,)),
        ([2013, 2014, 2015], ()),
    ],
)
def test_a_survey_keeps_its_rhythm_unless_it_has_ended(past, future):
    assert sampled_years(past, 2020, [2021, 2022, 2023, 2024]) == future
