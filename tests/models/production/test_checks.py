import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.models.base import build


@pytest.fixture(scope="module")
def study():
    return msm.load("central-chile")


def with_cell(study, table, row, **cells):
    frame = study.tables[table].reset_index(drop=True)
    for column, value in cells.items():
        frame.loc[row - 2, column] = value
    return study.replace(tables={table: frame})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"species.hake.prey.sardin": {}}, "prey.sardin: .* Did you mean 'sardine'"),
        ({"species.hake.prey.hake": {}}, "'hake' is not a species whose biomass is modelled"),
        ({"species.hake.prey.sardine.eta": None}, "both eta and sigma"),
        ({"species.hake.prey.sardine": None}, "sardine is not in species.hake.prey"),
        ({"species.hake.other_food": None}, "hake.other_food: give its biomass"),
        ({"species.hake.m": None}, "hake.m: this key is needed"),
        ({"species.sardine.m1": 0.5}, "either m, .* or m1"),
        ({"species.sardine.other_food": 1e6}, "sardine eats nothing"),
        ({"species.sardine.growth.linf": 18.1}, "either winf, or linf"),
        ({"species.sardine.juveniles": "anchovy"}, 'needs biomass = "given"'),
        ({"predation.change_year": 1990}, "within the years"),
        ({"years": [1989, 2012]}, "hake has no weight for year 1989"),
    ],
)
def test_bad_settings_are_named(study, settings, message):
    with pytest.raises(msm.InputError, match=message):
        study.replace(settings)


@pytest.mark.parametrize(
    ("table", "cells", "message"),
    [
        ("biomass", {"biomass": 0}, "row 5, column biomass: 0 must be above 0"),
        ("biomass", {"cv": None}, "row 5, column cv: hake has no cv in 1993"),
        ("biology", {"weight": -999}, "row 5, column weight: -999"),
        ("fishing", {"f": None}, "red_squat_lobster has no f for year 1993"),
        ("diet", {"proportion": 0.7}, "1992.*sum to 1.6"),
        ("diet", {"proportion": -0.1}, "row 5, column proportion: .*negative"),
        ("given_biomass", {"species": "sardine"}, "row 5, column species: sardine is modelled"),
    ],
)
def test_bad_cells_are_named(study, table, cells, message):
    with pytest.raises(msm.InputError, match=message):
        with_cell(study, table, 5, **cells)


def test_landings_cannot_exceed_the_adults(study):
    landings = study.tables["given_biomass"].rename(columns={"biomass": "landings"}).assign(landings=3e5)
    with pytest.raises(msm.InputError, match="more hake are landed in 2004"):
        study.replace(tables={"landings": landings})


def test_unit_slips_draw_warnings(study):
    assert not study.warnings
    assert "asymptotic weight is 3032 kg" in study.replace({"species.hake.growth.winf": 3032}).warnings[0]
    assert "row 5" in with_cell(study, "biomass", 5, biomass=1e9).warnings[0]
    assert "If it is effort" in with_cell(study, "fishing", 5, f=4000).warnings[0]


def test_the_asymptotic_weight_follows_from_length(study):
    from_length = {"k": 0.139, "linf": 80.4, "a": 0.016e-3, "b": 2.77}
    assert build(study.replace({"species.hake.growth": from_length})).model.winf[0] == pytest.approx(3.032, abs=1e-3)


def test_a_weight_may_be_given_once(study):
    once = pd.DataFrame({"species": study.species, "weight": [0.2, 0.01, 0.01, 0.005, 0.007, 0.15]})
    repeated = once.merge(pd.DataFrame({"year": study.years}), "cross")
    first, second = (build(study.replace(tables={"biology": x})).model for x in (once, repeated))
    assert (first.weight == second.weight).all()
    assert (first.predators[0].weight_ratio == second.predators[0].weight_ratio).all()


def test_a_diet_without_years_is_one_sample():
    study = msm.load("central-chile-diet")
    diet = study.tables["diet"].query("year == 1992").drop(columns="year")
    stomachs = build(study.replace(tables={"diet": diet})).model.observations["hake.diet"]
    assert stomachs.seen.all()
    assert stomachs.sample_size.sum() == pytest.approx(7)
