import pytest

import msm_jax as msm
from msm_jax.errors import InputError, Problem
from msm_jax.importers import Request


def test_a_loss_stops_an_import_unless_allowed_and_then_stays_with_the_study():
    given, loss = msm.load("chilean-hake"), Problem("tags are not fitted.", "tags.dat")
    request = Request((), given.model, {"title": "Mine"}, allow_losses=False)
    with pytest.raises(InputError, match=r"(?s)tags are not fitted.*--allow-losses"):
        request.study(given.settings, given.tables, [loss])
    study = request._replace(allow_losses=True).study(given.settings, given.tables, [loss])
    assert study.title == "Mine"
    assert "tags are not fitted" in study.checked.provenance.lost


def test_a_model_or_a_second_source_that_the_program_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot make a study for 'production'"):
        msm.import_study(tmp_path, "rceattle", model="production")
    with pytest.raises(InputError, match="2 were given"):
        msm.import_study([tmp_path, tmp_path], "rceattle")
