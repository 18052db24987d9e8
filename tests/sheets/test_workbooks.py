import datetime
import subprocess
import sys
import zipfile

import openpyxl
import pytest

import msm_jax as msm
from tests.support.small import (
    HAKE,
    KEYS,
    ROWS,
    SARDINE,
    SETTINGS,
    SURVEY,
    TOML,
    TRAWL,
    assert_same,
    each_cell,
    frames,
    spell,
    with_cell,
    write_workbook,
)


def keys(**changes):
    """The sheet of settings with new values for the keys that end in the given words."""
    return [[key, changes.get(key.rpartition(".")[2], value)] for key, value in KEYS]


def test_a_workbook_gives_what_the_folder_gives(load_workbook, clean):
    assert_same(load_workbook(), clean)
    assert_same(load_workbook({name.title().replace("_", " "): rows for name, rows in ROWS.items()}), clean)


@pytest.mark.parametrize("spelling", [{}, {"decimal": ",", "thousands": "."}], ids=str)
def test_numbers_stored_as_text(load_workbook, clean, spelling):
    texts = [[key, spell(value, **spelling)] for key, value in KEYS]
    assert_same(load_workbook(each_cell(lambda _, cell: spell(cell, **spelling)), keys=texts), clean)


@pytest.mark.parametrize(
    "rows",
    [
        KEYS[1:],
        [["note", *row[::-1]] for row in KEYS],
        [["Settings of the 1995 assessment"], [], *([None, *row, "a remark"] for row in KEYS)],
        [
            [f" {key.upper()} ".replace(HAKE.upper(), HAKE) if "fleets" not in key and SARDINE not in key else key, x]
            for key, x in KEYS
        ],
        keys(years="1992-1995", ages="0 to 3+"),
        keys(years="1992; 1995", ages="0,3"),
        [*KEYS, ["units.weight", None], ["# units.weight", "g"]],
    ],
)
def test_forms_of_the_sheet_of_settings(load_workbook, clean, rows):
    assert_same(load_workbook(keys=rows), clean)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (keys(time=7), f"sheet study, row 18: fleets.{SURVEY}.time: .*not a month"),
        (keys(years=1992), r"row 4: years: .*\[first, last\]"),
        (keys(ages=datetime.date(2024, 3, 1)), "row 6: the spreadsheet holds a date"),
        (keys(other_food="1.000"), "row 8: '1.000' is ambiguous"),
        ([*KEYS, ["Title", "again"]], "row 19: Title is set in row 2 too"),
        ([*KEYS, [f"parameters.{TRAWL}.a50.bounds", "[0,5, 2,5]"]], "row 19: .*commas of two kinds"),
    ],
)
def test_a_bad_setting_is_refused_by_row(load_workbook, rows, message):
    with pytest.raises(msm.InputError, match=message):
        load_workbook(keys=rows)


def test_a_list_with_decimal_commas(load_workbook):
    study = load_workbook(keys=[*KEYS, [f"parameters.{TRAWL}.a50.bounds", "[0,5; 2,5]"]])
    assert study.settings["parameters"][TRAWL]["a50"]["bounds"] == [0.5, 2.5]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "'#DIV/0!' is a spreadsheet error"),
        ("=2*3", "this formula has no stored result"),
        (datetime.date(2024, 5, 1), "the spreadsheet holds a date"),
        (True, "'True' is not a number"),
        ("1.234", "'1.234' is ambiguous"),
    ],
)
def test_a_cell_that_only_looks_blank_or_numeric_is_refused(load_workbook, cell, message):
    with pytest.raises(msm.InputError, match=f"study.xlsx, sheet catch, row 6, column catch: {message}"):
        load_workbook(
            ROWS | {"catch": [[], [], *([None, *row] for row in with_cell("catch", 4, "catch", cell)["catch"])]}
        )


def test_a_formula_is_read_by_its_stored_result(tmp_path, clean):
    bare = write_workbook(tmp_path / "bare.xlsx", with_cell("catch", 4, "catch", "=2469/2"))
    with zipfile.ZipFile(bare) as source, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            saved.writestr(name, xml.replace(b"</f><v/>", b"</f><v>1234.5</v>"))
    assert_same(msm.load(tmp_path / "saved.xlsx"), clean)


def test_a_file_that_is_no_workbook_is_refused(tmp_path):
    for name, message in (("a.xlsx", "not a readable .xlsx workbook"), ("a.xls", "save it as .xlsx")):
        (tmp_path / name).write_text("fleet,year")
        with pytest.raises(msm.InputError, match=message):
            msm.load(tmp_path / name)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("decimal", [None, "point", "comma"])
def test_a_saved_study_loads_to_the_same_numbers_under_any_setting(tmp_path, clean, name, decimal):
    # Nothing else in these indices shows a decimal mark, and 0.1 + 0.2 needs 17 digits.
    tables = {
        "indices": frames()["indices"].assign(value=[1.234, 380.301, 12.125], cv=1),
        "catch": frames()["catch"].assign(cv=0.1 + 0.2),
    }
    changes = {"files.decimal": decimal, f"species.{HAKE}.m1": 1.234, "title": "1.234", "provenance.source": "NA"}
    changes |= {f'parameters."{TRAWL}.a50".prior': {"form": "normal", "mean": 1 / 3, "sd": 1.125}}
    study = clean.replace(changes | {f"parameters.{TRAWL}.slope.fixed": True}, tables=tables)
    again = msm.load(study.save(tmp_path / name))
    assert again.settings == study.settings
    assert again.warnings == []
    assert_same(again, study)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_users_text_is_never_written_as_a_formula(tmp_path, name):
    names = {TRAWL: "=1+1", SURVEY: "@SUM(A1)", SARDINE: "NA"}
    settings = SETTINGS | {"title": "=HYPERLINK(1)"}
    settings["species"] = {names.get(x, x): one for x, one in SETTINGS["species"].items()}
    settings["fleets"] = {
        names.get(x, x): one | {"species": names.get(one["species"], one["species"])}
        for x, one in SETTINGS["fleets"].items()
    }
    study = msm.Study(settings, {table: frame.replace(names) for table, frame in frames().items()})
    path = study.save(tmp_path / name)
    assert_same(msm.load(path), study)
    if path.is_dir():
        assert "\n'=1+1,1992," in (path / "catch.csv").read_text("utf-8")
    else:
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_saving_a_study_never_overwrites(tmp_path, clean, name):
    with pytest.raises(msm.InputError, match="already exists"):
        clean.save(clean.save(tmp_path / name))


def test_a_new_workbook_has_a_note_on_each_column(command, tmp_path, hake):
    assert command("new", "chilean-hake", tmp_path / "study.xlsx")[0] == 0
    assert_same(msm.load(tmp_path / "study.xlsx"), hake)
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    for name, table in hake.schema.items():
        assert [cell.value for cell in book[name][1]] == [column.name for column in table.columns]
        assert all(column.note in cell.comment.text for cell, column in zip(book[name][1], table.columns, strict=True))


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_blank_study_says_what_is_still_needed(command, tmp_path, name):
    assert command("new", "chilean-hake", tmp_path / name, "--blank")[0] == 0
    status, printed = command("check", tmp_path / name)
    assert status == 2
    assert "years: this key is needed" in printed
    assert "species.hake.ages: this key is needed" in printed


def test_a_folder_loads_without_the_workbook_libraries(tmp_path, load_folder):
    load_folder(toml=TOML)
    write_workbook(tmp_path / "study.xlsx")
    heavy = "print([x for x in ('jax', 'openpyxl', 'python_calamine', 'xarray') if x in sys.modules])"
    program = f"import sys, msm_jax\nfor study in sys.argv[1:]: msm_jax.load(study); {heavy}"
    arguments = [sys.executable, "-c", program, tmp_path / "study", tmp_path / "study.xlsx"]
    assert subprocess.run(arguments, capture_output=True, text=True).stdout == "[]\n['python_calamine']\n"
