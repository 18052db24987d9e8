"""The series that go on into the future."""

import pytest

from msm_jax.analysis.advice.closed_loop.series import series_in
from tests.importers.test_lowestoft_assessments import imported, stock


@pytest.mark.parametrize(("numbers", "unit"), [("thousands", 1), ("millions", 1000)])
def test_ages_that_a_survey_leaves_out_do_not_change_its_unit(tmp_path, numbers, unit):
    narrowed = {"fleets.Autumn_trawl.ages": [3, 3], "fleets.Autumn_trawl.catchability_groups": "one"}
    study = imported(stock(tmp_path / "cod"))[0].replace(narrowed | {"units.numbers": numbers})
    (series,) = series_in(study, "indices_at_age", [2006])
    assert series.unit == unit
