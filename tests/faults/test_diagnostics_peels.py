"""Peels that end before a fleet begins."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm

pytestmark = pytest.mark.slow


def joined(study, name, settings, **rows):
    tables = {table: pd.concat([study.tables[table], more.assign(fleet=name)]) for table, more in rows.items()}
    return study.replace({f"fleets.{name}": {"species": "hake", **settings}}, tables=tables)


def late(study, table, fleet, year):
    return study.tables[table].query("fleet == @fleet and year >= @year")


def late_survey(study):
    rows = {table: late(study, table, "acoustic", 2002) for table in ("indices", "length_compositions")}
    prior = {"prior": {"form": "lognormal", "median": 1.0, "sigma": 1.0}}
    return joined(study, "new", {"kind": "survey"}, **rows).replace({"parameters": {"new.catchability": prior}})


def late_fishery(study, *, zeros=True):
    catch = late(study, "catch", "fishery", 1992 if zeros else 2002)
    catch = catch.assign(catch=np.where(catch["year"] >= 2002, 1000.0, 0.0))
    lengths = late(study, "length_compositions", "fishery", 2002)
    return joined(study, "new", {"kind": "fishery"}, catch=catch, length_compositions=lengths)


def ssb(table):
    return table.query("quantity == 'ssb' and year <= 2001")["estimate"].to_numpy()


@pytest.fixture(scope="module")
def single(hake):
    return hake.replace({"predation.suitability": "none"})


@pytest.fixture(scope="module")
def without_the_fleet(single):
    return ssb(msm.fit(single.replace({"years": [1992, 2001]})).annual)


@pytest.mark.parametrize(
    "added",
    [
        late_survey,
        late_fishery,
        pytest.param(lambda study: late_fishery(study, zeros=False), id="unknown_catches"),
    ],
)
def test_a_fleet_drops_out_of_the_peels_that_end_before_it_begins(single, without_the_fleet, added):
    result = msm.retro(added(single), peels=2)
    assert result.summary["analyses"]["retro"]["failed"] == 0
    np.testing.assert_allclose(ssb(result.retro.query("peel == 2")), without_the_fleet, rtol=1e-5)
    assert "new has no data by the end of peel 2, and is left out there." in result.warnings


def test_a_fishery_that_never_fishes_changes_nothing(single, without_the_fleet):
    result = msm.fit(late_fishery(single).replace({"years": [1992, 2001]}))
    assert result.converged
    np.testing.assert_allclose(ssb(result.annual), without_the_fleet, rtol=1e-5)


def test_a_survey_whose_compositions_come_after_its_first_index_does_not_fail_the_peel(single, without_the_fleet):
    """One index value and its own catchability tell nothing, so the stock is as it would be without the survey."""
    index = late(single, "indices", "acoustic", 2001)
    lengths = late(single, "length_compositions", "acoustic", 2002)
    result = msm.retro(joined(single, "new", {"kind": "survey"}, indices=index, length_compositions=lengths), peels=2)
    np.testing.assert_allclose(ssb(result.retro.query("peel == 2")), without_the_fleet, rtol=1e-5)
    assert "In peel 2, a selectivity has no compositions yet, and takes its default prior." in result.warnings
