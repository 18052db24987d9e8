"""Advice on cod whose numbers are given, and on sprat whose landed weights are in the wrong unit."""

import pandas as pd
import pytest

import msm_jax as msm
from tests.invariants.reading import agree, series
from tests.invariants.systems.base import NO_PREDATION
from tests.invariants.systems.catch_at_age import SYSTEM


@pytest.fixture(scope="module")
def fit():
    draft = SYSTEM.draft().set(NO_PREDATION | {"species.cod.numbers": "given"})
    rows = draft.tables["biology"]
    rows["numbers"] = (1e4 * (rows["year"] - 1999) / rows["age"]).where(rows["species"] == "cod")
    draft.add("landed", pd.DataFrame({"fleet": ["seine"], "share": 0.5, "weight": 15}))
    return draft.solve()


@pytest.fixture(scope="module")
def future(fit):
    return msm.project(fit, years=2, recruits="mean", draws=0, progress=False)


def test_a_given_stock_claims_no_source_of_recruits(fit, future):
    agree(series(future.projection, "recruits")["cod"], 8e4)
    assert list(future.projection_basis["species"].dropna()) == ["sprat"]
    assert list(future.summary["analyses"]["project"]["recruitment"]) == ["sprat"]
    with pytest.raises(msm.InputError, match="recruit_years: the numbers of cod are given"):
        msm.project(fit, recruit_years={"cod": 3})


def test_fishing_a_given_stock_draws_a_warning(future):
    assert [x.split(",")[0] for x in future.warnings if "are given" in x] == ["The numbers of cod are given"]


def test_landings_above_the_catch_draw_a_warning(future):
    assert [x.split(" weigh")[0] for x in future.warnings if "whole catch" in x] == ["The landings of sprat"]
