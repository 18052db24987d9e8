"""What a seasonal study may say, and how it is told when it is wrong."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.models.base import build


def edited(example, table, rows, **cells):
    frame = example.tables[table].copy()
    frame.loc[frame.eval(rows).fillna(False).astype(bool), list(cells)] = list(cells.values())
    return example.replace(tables={table: frame})


def test_the_example_needs_no_warning(example):
    assert example.warnings == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"species.sprat.recruit_season": 5}, "only 4 seasons"),
        ({"seasons": 2}, "the study has 2 seasons"),
        ({"fleets.seine.catch": "by_season"}, "this catch has no season"),
        ({"fleets.trawl.blocks": [1990]}, "fleets.trawl.blocks: this must lie from 2005 to 2020"),
        ({"fleets.sprat_survey.season": 2}, "before that age recruits"),
        ({"predators.cod.ration": None}, "cod has no ration for 2005 season 1 age 1"),
        ({"species.sprat.length_weight": None}, "set length_weight for sprat"),
        ({"predators.cod.size_limits": "given"}, "cod has no limits for herring"),
        ({"species.herring.recruitment": "ricker", "species.herring.spawning_time": 0.9}, "spawning_time"),
    ],
)
def test_a_fault_in_the_settings_is_named(example, changes, message):
    with pytest.raises(msm.InputError, match=message):
        example.replace(changes)


@pytest.mark.parametrize(
    ("table", "rows", "cells", "message"),
    [
        ("stomachs", "prey == 'other' and year == 2007", {"proportion": 1.0}, "above 1"),
        ("stomachs", "prey_length == 4 and year == 2007", {"proportion": -0.1}, "proportion"),
        ("closures", "season == 2", {"season": 1}, "when it is closed"),
        ("age_length", "species == 'sprat' and season == 1", {"probability": 0.0}, "has no sprat of this length"),
    ],
)
def test_a_fault_in_a_table_is_named(example, table, rows, cells, message):
    with pytest.raises(msm.InputError, match=message):
        edited(example, table, rows, **cells)


def test_a_catch_of_0_is_no_fishing_and_a_blank_is_not(example):
    study = edited(example, "catch_at_age", "fleet == 'trawl' and year < 2008", numbers=0.0)
    study = edited(study, "catch_at_age", "fleet == 'trawl' and year == 2010", numbers=np.nan)
    setup = build(study)
    f = setup.model.fishing.f({one.name: np.broadcast_to(one.start, one.shape) for one in setup.parameters})
    cod = np.asarray(f)[..., :6]
    assert (cod[:3] == 0).all()
    assert (cod[3:] > 0).all()
    assert any("no catch for 2010" in warning for warning in study.warnings)


def test_a_zero_index_is_left_out_by_name_and_changes_nothing_else(example):
    study = edited(example, "survey_at_age", "fleet == 'cod_survey' and year == 2010 and age == 6", value=0.0)
    assert any("cod_survey is 0 in 2010 age 6" in warning for warning in study.warnings)
    before, after = (
        pd.Series({x: y.seen.sum() for x, y in build(one).model.observations.items()}) for one in (example, study)
    )
    assert (before - after)[before != after].to_dict() == {"cod_survey.survey_at_age": 1}


def test_stomachs_in_percent_are_recognised(example):
    percent = example.replace(tables={"stomachs": example.tables["stomachs"].eval("proportion = 100 * proportion")})
    assert any("percentages" in warning for warning in percent.warnings)
    np.testing.assert_allclose(*(build(one).model.observations["cod.diet"].observed for one in (example, percent)))


def starting_f(study):
    setup = build(study)
    values = {one.name: np.broadcast_to(one.start, one.shape) for one in setup.parameters}
    return np.asarray(setup.model.fishing.f(values))


def test_a_season_that_never_has_a_catch_is_not_fished(example):
    catch = example.tables["catch_at_age"]
    listed = catch[~((catch["fleet"] == "trawl") & (catch["season"] == 2).fillna(False))]
    study = example.replace(tables={"catch_at_age": listed})
    cod = starting_f(study)[..., :6]
    assert (cod[:, 1] == 0).all()
    assert (cod[:, [0, 2, 3]] > 0).all()
    assert any("trawl never has a catch in season 2" in warning for warning in study.warnings)


def test_a_year_without_data_does_not_open_a_season_that_was_always_closed(example):
    study = edited(example, "catch_at_age", "fleet == 'trawl' and season == 2", numbers=0.0)
    cod = starting_f(edited(study, "catch_at_age", "fleet == 'trawl' and year == 2010", numbers=np.nan))[..., :6]
    np.testing.assert_array_equal(cod[5], cod[4])


def test_blanks_that_are_filled_by_a_guess_are_named(example):
    study = edited(example, "catch_at_age", "fleet == 'trawl' and year < 2007", numbers=np.nan)
    study = edited(study, "catch_at_age", "fleet == 'trawl' and year == 2010 and season == 1", numbers=np.nan)
    study = edited(study, "catch_at_age", "fleet == 'trawl' and year == 2010 and season == 1 and age == 1", numbers=0.0)
    assert any("F is taken from 2007" in warning for warning in study.warnings)
    assert any("2010 season 1 age 2" in warning and "taken as closed" in warning for warning in study.warnings)


def test_prey_found_in_stomachs_must_be_inside_the_area(example):
    biology = example.tables["biology"]
    with pytest.raises(msm.InputError, match="no sprat of this length is inside the area"):
        example.replace(tables={"biology": biology.assign(inside=1.0 * (biology["species"] != "sprat"))})
