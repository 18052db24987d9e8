import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column, Table
from msm_jax.sheets.tables.reader import read_tables
from tests.support.small import (
    HAKE,
    ROWS,
    SARDINE,
    SEINE,
    SETTINGS,
    SURVEY,
    TOML,
    TRAWL,
    assert_same,
    frames,
    spell,
    wide,
)

SAMPLE = ("fleet", "year", "sample_size")
QUANTITIES = ("weight", "maturity", "ration")
BY_QUANTITY = {name: wide("biology", "age", name, ("species", "year")) for name in QUANTITIES}
STACKED = [["quantity", *BY_QUANTITY["weight"][0]]]
STACKED += [[name.title(), *row] for name, rows in BY_QUANTITY.items() for row in rows[1:]]


def instead(table, pieces):
    return {name: rows for name, rows in ROWS.items() if name != table} | pieces


SHAPES = {
    "ages across": ROWS | {"age_compositions": wide("age_compositions", "age", "value", SAMPLE)},
    **{
        f"ages as {form}": ROWS | {"age_compositions": wide("age_compositions", "age", "value", SAMPLE, form.format)}
        for form in ("Age {}", "age_{}", "X{}", "{}.0")
    },
    "a plus group": ROWS
    | {"age_compositions": wide("age_compositions", "age", "value", SAMPLE, lambda x: "3+" if x == 3 else x)},
    "lengths across": ROWS | {"length_compositions": wide("length_compositions", "length", "value", SAMPLE)},
    "fleets across": ROWS | {"catch": wide("catch", "fleet", "catch", ("year", "cv"), str.upper)},
    "a cv for each fleet": ROWS
    | {
        "indices": [
            ["year", SURVEY, f"{SURVEY} CV", SEINE, f"{SEINE} CV"],
            [1992, 380300, 0.1, None, None],
            [1994, 439700, 0.25, 12.5, 0.25],
        ]
    },
    "years across": ROWS | {"catch": wide("catch", "year", "catch", ("fleet", "cv"))},
    "predator ages across": ROWS
    | {"diet": wide("diet", "predator_age", "proportion", ("year", "predator", "prey", "prey_age", "sample_size"))},
    "a file for each fleet": instead(
        "age_compositions",
        {
            f"age_compositions_{x}"[:31]: wide("age_compositions", "age", "value", SAMPLE[1:], fleet=x)
            for x in (SEINE, SURVEY)
        },
    ),
    "no header above the years": ROWS
    | {"indices": [[None, "cv", SURVEY, SEINE], [1992, 0.1, 380300, None], [1994, 0.25, 439700, 12.5]]},
    "biology by quantity": ROWS | {"biology": STACKED},
    "a file for each quantity": instead("biology", BY_QUANTITY),
    "weight by year and species, and the rest constant": instead(
        "biology",
        {
            f"Weight {HAKE}": wide("biology", "age", "weight", ("year",), species=HAKE),
            f"{SARDINE}_weight": wide("biology", "year", "weight", ("age",), species=SARDINE),
            "maturity": wide("biology", "age", "maturity", ("species",)),
            f"ration {HAKE}": [[0, 1, 2, "3+"], [0, 0, 1.234, 2.5]],
        },
    ),
    "wide weight beside long biology": ROWS
    | {
        "biology": [[*row[:3], *row[4:]] for row in ROWS["biology"]],
        "weight": BY_QUANTITY["weight"],
    },
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", ["csv", "spanish", "workbook"])
def test_a_wide_table_gives_what_the_long_one_gives(load_folder, load_workbook, clean, shape, form):
    spelling = {"separator": ";", "decimal": ",", "thousands": "."} if form == "spanish" else {}
    tables = SHAPES[shape]
    if form == "spanish":
        tables = {name: [[spell(x, ",") for x in rows[0]], *rows[1:]] for name, rows in tables.items()}
    study = load_workbook(tables) if form == "workbook" else load_folder(tables, **spelling)
    assert_same(study, clean)
    assert study.warnings == clean.warnings


def test_a_pivoted_dataframe_with_its_index(clean):
    tables = frames()
    tables["age_compositions"] = tables["age_compositions"].pivot(index=list(SAMPLE), columns="age", values="value")
    tables["Catch"] = tables.pop("catch").set_index("year").rename(columns=str.upper).astype(str)
    tables["diet"] = tables["diet"].convert_dtypes().astype({"prey": "category"}).set_axis([7] * 6)
    before = tables["diet"].copy()
    assert_same(msm.Study(SETTINGS, tables), clean)
    pd.testing.assert_frame_equal(tables["diet"], before)


def changed(rows, row, position, cell):
    return [[cell if (i + 1, j) == (row, position) else x for j, x in enumerate(xs)] for i, xs in enumerate(rows)]


@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        ({"maturity": changed(BY_QUANTITY["maturity"], 3, 4, 50)}, r"maturity.csv, row 3, column 2: 50 must be at"),
        ({"maturity": changed(BY_QUANTITY["maturity"], 3, 4, None)}, f"maturity.csv: .*{HAKE} year 1993 age 2"),
        ({"weight": changed(BY_QUANTITY["weight"], 3, 1, 1992)}, r"weight.csv, row 3: gives the weight again.*row 2"),
        ({"weight": changed(BY_QUANTITY["weight"], 1, 5, "3-5")}, r"row 1, column 3-5: this header is not one age"),
        ({"weight": changed(BY_QUANTITY["weight"], 1, 5, "+gp")}, r"row 1, column \+gp: this header is not one age"),
        ({"biology": BY_QUANTITY["weight"]}, r"biology.csv, row 1: say what these numbers are"),
        ({"biology": changed(STACKED[:2], 2, 0, "wieght")}, r"row 2, column quantity: .*Did you mean 'weight'"),
    ],
)
def test_a_fault_in_a_wide_table_is_placed_in_the_users_own_cell(load_folder, pieces, message):
    with pytest.raises(msm.InputError, match=message):
        load_folder(instead("biology", BY_QUANTITY | pieces))


def test_later_checks_name_the_wide_cell_too_even_in_a_variant(load_folder):
    study = load_folder(
        ROWS | {"indices": [["year", "cv", SURVEY], [1992, 0.1, 5], [], [1995, 0.1, 0]]},
        toml=TOML.replace("1995]", "1994]"),
    )
    with pytest.raises(msm.InputError, match=f"indices.csv, row 4, column {SURVEY}: a lognormal index cannot be 0"):
        study.replace({"years": [1992, 1995]})


def test_a_misspelt_fleet_in_a_header_is_named(load_folder):
    catch = wide("catch", "fleet", "catch", ("year", "cv"), lambda x: x.replace(TRAWL, "arastre"))
    with pytest.raises(msm.InputError, match=f"the fishery {TRAWL} has no catch") as refusal:
        load_folder(ROWS | {"catch": catch})
    assert any(
        "unused columns: arastre. Is 'arastre' meant as 'arrastre'?" in warning for warning in refusal.value.warnings
    )


def test_any_models_table_has_a_wide_form(clean):
    columns = (Column("series", "name", ""), Column("year", "whole", ""), Column("level", "number", ""))
    schema = {"climate": Table("climate", "", columns, ("series", "year"))}
    given = {"climate": pd.DataFrame({"Year": [1992, 1993], "sst": [11.5, None], "ice": [0.2, 0.3]})}
    table = read_tables(given, schema, clean.checked, Review({})).tables["climate"]
    assert table.values.tolist() == [["sst", 1992, 11.5], ["ice", 1992, 0.2], ["ice", 1993, 0.3]]
