"""A number in the wrong unit is named by the checks, in every model, and a right one is not."""

from functools import cache

import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.examples import example_folders
from tests.models.msvpa import systems


@cache
def example(name):
    return systems.study_of(systems.simulate()) if name == "cod and sprat" else msm.load(name)


def new_warnings(name, settings=None, **tables):
    return [x for x in example(name).replace(settings, tables=tables).warnings if x not in example(name).warnings]


@pytest.mark.parametrize(
    ("name", "key", "value", "slip"),
    [
        ("chilean-hake", "species.hake.m1", 35, "write 0.35"),
        ("cape-hake", "species.capensis.m1", 20, "write 0.2"),
        ("southern-chile", "species.hoki.m1", 35, "write 0.35"),
        ("mediterranean", "species.hake.m1", 15, "write 0.15"),
        ("mediterranean", "species.hake.terminal_f", 50, "write 0.5"),
        ("central-chile", "species.sardine.m", 100, "write 1"),
        ("chilean-hake", "species.hake.growth.cv", 8, "write 0.08"),
        ("chilean-hake", "species.hake.growth.linf", 760, "mm"),
        ("mediterranean", "species.anchovy.growth.linf", 181.9, "mm"),
        ("chilean-hake", "species.hake.other_food", 42e3, "1,000 times"),
        ("chilean-hake", "species.hake.other_food", 42e9, "1,000 times"),
        ("southern-chile", "species.hoki.other_food", 2.5e4, "1,000 times"),
        ("southern-chile", "species.hoki.other_food", 2.5e10, "1,000 times"),
        ("central-chile", "species.hake.other_food", 1.95e4, "1,000 times"),
        ("central-chile", "species.hake.other_food", 1.95e10, "1,000 times"),
    ],
)
def test_a_slip_in_a_setting(name, key, value, slip):
    assert any(key in warning and slip in warning for warning in new_warnings(name, {key: value}))


@pytest.mark.parametrize(
    ("name", "table", "column", "factor", "slip"),
    [
        ("chilean-hake", "length_compositions", "length", 10, "mm"),
        ("cape-hake", "length_compositions", "length", 10, "mm"),
        ("chilean-hake", "biology", "ration", 1000, "grams"),
        ("cod and sprat", "biology", "ration", 1000, "grams"),
        ("chilean-hake", "biology", "ration", 1 / 365, "for a day"),
        ("chilean-hake", "indices", "value", 1000, "units.biomass"),
        ("chilean-hake", "indices", "value", 0.001, "units.biomass"),
        ("southern-chile", "indices", "value", 1000, "units.numbers"),
        ("southern-chile", "indices", "value", 0.001, "units.numbers"),
        ("central-chile", "given_biomass", "biomass", 1000, "units.biomass"),
    ],
)
def test_a_slip_in_a_column(name, table, column, factor, slip):
    frame = example(name).tables[table]
    warnings = new_warnings(name, **{table: frame.assign(**{column: frame[column] * factor})})
    assert any(f"column {column}" in warning and slip in warning for warning in warnings)


def test_m1_as_a_percentage_in_a_table():
    biology = example("chilean-hake").tables["biology"].assign(m1=35)
    assert any("write 0.35" in x for x in new_warnings("chilean-hake", {"species.hake.m1": None}, biology=biology))


@pytest.mark.parametrize("name", ["chilean-hake", "cape-hake", "southern-chile", "mediterranean"])
def test_age_99_is_named_as_a_code(name):
    study = example(name)
    if (frame := study.tables.get(table := "catch_at_age")) is None:
        table, frame = "age_compositions", study.tables["length_compositions"][:3].drop(columns="length")
        frame = frame.assign(age=[3, 4, 5])
    coded = pd.concat([frame, frame[:1].assign(age=99)], ignore_index=True)
    assert any("age 99 looks like a code" in warning for warning in new_warnings(name, **{table: coded}))


@pytest.mark.parametrize("name", example_folders())
def test_no_example_raises_a_false_alarm(name):
    assert not example(name).warnings


@pytest.mark.parametrize("name", ["chilean_hake", "chilean_hake_lengths"])
def test_no_real_study_raises_a_false_alarm(reference_data, name):
    assert all("not used" in warning for warning in msm.load(reference_data / "studies" / name).warnings)
