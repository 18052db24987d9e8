"""`check` tells every problem at once, and none that merely follows from another."""

import openpyxl
import pytest

import msm_jax as msm
from msm_jax.sheets import limits
from tests.support.small import HAKE, ROWS, SETTINGS, TOML, each_cell, frames, with_cell, write_folder, write_workbook


def problems(load, *tables, **form):
    with pytest.raises(msm.InputError) as refusal:
        load(*tables, **form)
    return [str(problem) for problem in refusal.value.problems]


def test_faults_of_every_kind_are_listed_together(command, tmp_path):
    tables = ROWS | {"biology": ROWS["biology"][:-1], "indices": [*ROWS["indices"], ROWS["indices"][1]]}
    tables = with_cell("biology", 3, "maturity", 63, tables)
    tables = with_cell("catch", 2, "fleet", "arastre", tables)
    tables = with_cell("catch", 6, "catch", 1234567000, tables)
    tables = with_cell("catch", 7, "cv", None, tables)
    tables = with_cell("diet", 2, "proportion", 0.9, tables)
    folder = write_folder(tmp_path / "study", tables, toml=TOML.replace("time =", "tiem ="))
    status, printed = command("check", folder)
    assert status == 2
    for expected in (
        "tiem: unknown key. Did you mean 'time'",
        "biology.csv, row 3, column maturity: 63 must be at most 1",
        "sardina has no weight for year 1995 age 3",
        "catch.csv, row 2, column fleet: 'arastre' is not among",
        "catch.csv, row 7, column cv: give a cv",
        "indices.csv, row 5: repeats the fleet, year of row 2",
        "the shares sum to 1.77",
        "Warning: catch.csv, row 6, column catch",
        "7 problems to mend",
    ):
        assert expected in printed


@pytest.mark.parametrize(
    "tables",
    [
        with_cell("diet", 2, "proportion", "lots"),
        with_cell("diet", 2, "prey", "hakes"),
        with_cell("biology", 5, "weight", "heavy"),
        with_cell("biology", 1, "weight", "mass"),
        with_cell("age_compositions", 3, "sample_size", "n"),
        with_cell("catch", 1, "year", "season"),
        ROWS | {"indices": "fleet;year;value;cv\nacústico;1992;380.300;1\nacústico;1993;381.300;1\n"},
        {name: rows for name, rows in ROWS.items() if name != "biology"},
    ],
)
def test_one_fault_is_one_problem(load_folder, tables):
    assert len(problems(load_folder, tables)) == 1


def test_cells_are_checked_even_when_the_settings_are_past_saving(load_folder):
    found = problems(load_folder, with_cell("catch", 3, "catch", -5), toml=TOML.replace("ages = [0, 3], ", ""))
    assert len(found) == 3
    assert "row 3, column catch: -5 must be at least 0" in found[-1]


def test_a_fault_in_many_rows_is_told_once(load_folder):
    found = problems(load_folder, each_cell(lambda column, x: -999 if column == "weight" else x))
    assert len(found) == 1
    assert "The same holds in 31 more places: rows 3, 4" in found[0]


def test_the_wrong_column_does_not_give_endless_problems(load_folder):
    indices = [ROWS["indices"][0], *([f"haul {n}", 1992, 5, 0.1] for n in range(5000))]
    found = problems(load_folder, ROWS | {"indices": indices})
    assert len(found) == 201
    assert "The same holds in 4799 more places" in found[-1]


@pytest.mark.parametrize(
    ("line", "hint"),
    [("units.weight = g", "Put words in quotes"), ("x = 0,35", "decimal point"), ("[species.jurel_ñ]", "Quote a name")],
)
def test_a_slip_in_toml_has_its_mend(load_folder, line, hint):
    assert hint in problems(load_folder, toml=f"{TOML}{line}\n")[0]


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (with_cell("biology", 4, "weight", 1851), "row 4, column weight: the weight at age 2 is 1.5e+03 times"),
        (with_cell("catch", 2, "cv", 5), "row 2, column cv: a cv of 5 is 500%"),
        (
            ROWS
            | {"biology": [[*x[:3], 1000 * x[3], *x[4:]] if x[:2] == [HAKE, 1993] else x for x in ROWS["biology"]]},
            "column weight: the weight of 1993 is",
        ),
    ],
)
def test_a_likely_unit_slip_draws_a_warning(load_folder, clean, tables, warning):
    assert clean.warnings == []
    assert any(warning in text for text in load_folder(tables).warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [1, 10**9]}, "limit of 1000"),
        ({"species.sardina.ages": [0, 10**9]}, "limit of 200"),
        ({f"species.s{n}": {"ages": [0, 1]} for n in range(100)}, "100"),
        ({f"fleets.f{n}": {"species": HAKE, "kind": "survey"} for n in range(500)}, "503 fleets, over the limit"),
        ({"years": [1001, 2000]} | {f"species.s{n}": {"ages": [0, 199]} for n in range(3)}, "years times ages"),
    ],
)
def test_a_study_over_the_limits_is_refused(clean, changes, message):
    with pytest.raises(msm.InputError, match=message):
        clean.replace(changes)


def test_files_over_the_limits_are_refused_unread(tmp_path):
    folder = write_folder(tmp_path / "study", ROWS | {"diet": "year\n" + "1\n" * limits.MOST_ROWS})
    with (folder / "catch.csv").open("ab") as file:
        file.truncate(limits.MOST_FILE_BYTES + 1)
    found = problems(msm.load, folder)
    assert "over the limit of 50 MB" in found[0]
    assert "rows are over the limit of 1,000,000" in found[1]


def test_a_far_off_cell_does_not_exhaust_memory(tmp_path):
    book = openpyxl.load_workbook(write_workbook(tmp_path / "study.xlsx"))
    book["catch"]["XFD900000"] = 1
    book.save(tmp_path / "study.xlsx")
    assert "cells are over the limit" in problems(msm.load, tmp_path / "study.xlsx")[0]


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ("study.toml", {}, "must be a dict"),
        (SETTINGS, [], "must be a dict"),
        (SETTINGS, frames() | {"catch": {"year": [1992]}}, "must be a pandas DataFrame"),
        (SETTINGS, frames() | {"catch": frames()["catch"].assign(cv=[[1]] * 8)}, "table catch, row 2, column cv"),
        (SETTINGS, frames() | {"catch": frames()["catch"].pivot(index="year", columns="fleet")}, "several levels"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(settings, tables, message):
    with pytest.raises(msm.InputError, match=message):
        msm.Study(settings, tables)
