"""The models with F at age review made-up reports, so nothing is compiled."""

import numpy as np
import pandas as pd
import pytest

from msm_jax.inference.layout import Layout
from msm_jax.models.base import build
from tests.invariants.draft import by_year
from tests.invariants.systems import seasonal, state_space

OLD_COD = slice(3, 5)
MODELS = pytest.mark.parametrize("model", [seasonal, state_space], ids=["seasonal", "state_space"])


def review(draft, edit):
    """Of a thousand fish of each age under an F of 0.3, once edited."""
    setup = build(draft.study())
    layout, shape = Layout(setup.parameters), (len(setup.study.years), len(setup.model.groups))
    report = {"numbers": np.ones(shape), "f_at_age": np.full(shape, 0.3), "solved": 1, "unsettled": np.zeros((1, 1))}
    edit(report)
    return [finding.text for finding in setup.review(layout.values(layout.start), report)]


def hide_old_cod(report):
    report["f_at_age"][:, OLD_COD], report["numbers"][:, OLD_COD] = 1e-3, 1e6


@MODELS
def test_a_sound_stock_draws_no_warning_and_an_extreme_f_is_named_with_its_year(model):
    draft = model.SYSTEM.draft()
    assert review(draft, lambda _: None) == []
    (text,) = review(draft, lambda report: report["f_at_age"].__setitem__((1, 2), 7.0))
    assert text.startswith(f"F of cod leaves hardly any fish in {draft.settings['years'][0] + 1}, reaching 7 a year.")


@MODELS
def test_old_fish_that_are_hardly_caught_are_unseen_until_a_survey_covers_them(model):
    draft = model.SYSTEM.draft()
    (text,) = review(draft, hide_old_cod)
    assert text.startswith("Most of the biomass of cod is unseen by any fleet: 100% is at ages that none selects (4")
    draft.set({"fleets.old": {"species": "cod", "kind": "survey", "ages": [4, 5]}})
    rows = by_year(fleet="old", value=10.0).merge(pd.DataFrame({"age": [4, 5]}), "cross")
    draft.add("survey_at_age" if model is seasonal else "indices_at_age", rows)
    assert review(draft, hide_old_cod) == []
