"""Each way of saving or typing a table gives the model what the clean table gives it."""

import unicodedata

import pytest

import msm_jax as msm
from tests.support.small import HAKE, ROWS, SURVEY, TOML, as_text, assert_same, each_cell, with_cell, write_folder

SPANISH = {"separator": ";", "decimal": ","}


def test_the_clean_files_hold_the_numbers_that_were_written(load_folder):
    study = load_folder()
    for name, (header, *rows) in ROWS.items():
        table = study.tables[name][header]
        assert table.astype(object).where(table.notna(), None).values.tolist() == rows


@pytest.mark.parametrize(
    "form",
    [
        *({"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *({"line_end": end} for end in ("\r\n", "\r", "\r\r\n")),
        *({"separator": mark} for mark in (";", "\t", ", ")),
        {"encoding": "utf-16", "separator": "\t", "line_end": "\r\n", "suffix": ".txt"},
        {"suffix": ".CSV"},
        {"quote_all": True},
        {"decimal": ","},
        SPANISH,
        SPANISH | {"thousands": ".", "encoding": "cp1252", "line_end": "\r\n"},
        SPANISH | {"thousands": "\u00a0"},
        {"thousands": ","},
        {"thousands": "'", "separator": ";"},
        *({"blank": word} for word in ("NA", "n/a", " ", "NaN")),
    ],
    ids=str,
)
def test_encodings_separators_and_numbers(load_folder, clean, form):
    study = load_folder(**form)
    assert_same(study, clean)
    assert study.warnings == clean.warnings


CELLS = {
    "years as 1992.0": lambda column, x: float(x) if column == "year" else x,
    "ages as 3+": lambda column, x: "3+" if column.endswith("age") and x == 3 else x,
    "names in capitals": lambda _, x: f"  {x.upper()} " if isinstance(x, str) else x,
    "accents apart": lambda _, x: unicodedata.normalize("NFD", x) if isinstance(x, str) else x,
    "accents left off": lambda _, x: x.translate(str.maketrans("úñ", "un")) if isinstance(x, str) else x,
    "exponents": lambda column, x: f"{x:.10E}" if column == "catch" else x,
    "percent signs": lambda column, x: f"{100 * x:g}%" if column in ("cv", "maturity", "proportion") else x,
}


@pytest.mark.parametrize("change", CELLS)
def test_spellings_of_cells(load_folder, clean, change):
    assert_same(load_folder(each_cell(CELLS[change])), clean)


def test_years_with_a_point_do_not_upset_decimal_commas(load_folder, clean):
    assert_same(load_folder(each_cell(lambda column, x: f"{x}.0" if column == "year" else x), **SPANISH), clean)


LAYOUTS = {
    "headers in any case": lambda rows: [[f" {x.title().replace('_', ' ')} " for x in rows[0]], *rows[1:]],
    "a title": lambda rows: [["Tabla 1; year, catch and more"], ["Exported", 2024], [], *rows],
    "Excel's separator line": lambda rows: [["sep=;"], *rows],
    "empty rows": lambda rows: [[], rows[0], [None] * 3, *rows[1:3], ["  "], *rows[3:], [None] * 9, []],
    "empty columns": lambda rows: [[None, row[0], None, *row[1:], None] for row in rows],
    "a separator after each row of data": lambda rows: [rows[0], *([*row, None] for row in rows[1:])],
    "any order": lambda rows: [row[::-1] for row in (rows[0], *rows[:0:-1])],
    "comments": lambda rows: [*rows[:2], ["# checked"], *rows[2:]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", [{}, SPANISH, "workbook"], ids=str)
def test_layouts(load_folder, load_workbook, clean, layout, form):
    tables = {name: LAYOUTS[layout](rows) for name, rows in ROWS.items()}
    study = load_workbook(tables) if form == "workbook" else load_folder(tables, **form)
    assert_same(study, clean)
    assert study.warnings == clean.warnings


def test_extra_columns_and_files_are_named_as_unused(load_folder, clean):
    catch = [[*ROWS["catch"][0], "Port", ""], *([*row, "1,5; a\nb".replace("\n", " "), 7] for row in ROWS["catch"][1:])]
    study = load_folder(ROWS | {"catch": catch, "indexes": "not, a table"})
    assert_same(study, clean)
    assert "catch.csv: unused columns: Port, F (no header)." in study.warnings
    assert any(x.startswith("indexes.csv: unused") and "'indices'" in x for x in study.warnings)


def test_files_that_systems_leave_behind_are_ignored(load_folder, clean):
    study = load_folder(ROWS | {"._catch": "\0\5", "~$catch": "lock"})
    assert study.warnings == clean.warnings


def test_settings_saved_by_notepad(tmp_path, clean):
    folder = write_folder(tmp_path / "study", encoding="utf-8-sig", line_end="\r\n")
    (folder / "study.toml").rename(folder / "Study.toml.txt")
    assert_same(msm.load(folder), clean)


def test_settings_in_any_case_and_from_a_word_processor(load_folder, clean):
    toml = TOML.replace('"survey"', "\u201cSurvey \u201d").replace(f'species = "{HAKE}"', 'Species = "MERLUZA COMÚN"')
    assert_same(load_folder(toml=toml.replace("model =", "Model\u00a0=")), clean)


def test_a_parameter_in_any_case(clean):
    study = clean.replace({"parameters.Sardina.Recruits[1993].start": 7})
    assert next(x for x in study.parameters if x.name == "sardina.recruits").start[1] == 7


def test_a_unit_in_a_header_must_be_the_studys(load_folder, clean):
    assert_same(load_folder(with_cell("catch", 1, "catch", "Catch (tonnes)")), clean)
    with pytest.raises(msm.InputError, match=r'row 1, column weight \[g\]: .* set units.weight = "g"'):
        load_folder(with_cell("biology", 1, "weight", "weight [g]"))


def indices(value, separator=";"):
    rows = [["fleet", "year", "value", "cv"], [SURVEY, 1992, value, 1]]
    return ROWS | {"indices": as_text(rows, separator)}


@pytest.mark.parametrize(("text", "separator"), [("1.234", ";"), ("1,234", ";"), ("1.234", "\t"), ("1,234", ",")])
def test_an_ambiguous_number_is_refused_until_the_setting_settles_it(load_folder, text, separator):
    with pytest.raises(msm.InputError, match=f"row 2, column value: '{text}' is ambiguous.*files.decimal"):
        load_folder(indices(text, separator))
    for mark, word in ((".", "point"), (",", "comma")):
        study = load_folder(indices(text, separator), toml=f'{TOML}files.decimal = "{word}"')
        assert study.tables["indices"]["value"].item() == (1.234 if mark in text else 1234)
        # The other files show their own decimal mark, which the setting does not overrule.
        assert 1.234 in set(study.tables["biology"]["ration"])


@pytest.mark.parametrize(
    ("text", "separator", "value"),
    [("1.234", ",", 1.234), ("0.125", ";", 0.125), ("0,125", ";", 0.125), ("1.234.567", ";", 1234567)],
)
def test_numbers_that_need_no_setting(load_folder, text, separator, value):
    assert load_folder(indices(text, separator)).tables["indices"]["value"].item() == value


def test_a_setting_that_overrules_a_comma_separated_file_says_so(load_folder):
    study = load_folder(indices("1.234", ","), toml=f'{TOML}files.decimal = "comma"')
    assert any("'1.234' is read as 1234" in warning for warning in study.warnings)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("12,5", "needs a decimal comma, but '0.05'|needs a decimal comma, but '700000.25'"),
        ("1,23,456", "is not a number"),
        ("10²", "is not a number"),
        ("1_000", "is not a number"),
        ("inf", "is not a number"),
        ("1e999", "not a finite number"),
        ("-", "zero or unknown"),
        ("#DIV/0!", "spreadsheet error"),
        ("12+", "is not a number"),
        ("5%", "is a percentage"),
    ],
)
def test_what_is_not_plainly_a_number_is_refused(load_folder, cell, message):
    with pytest.raises(msm.InputError, match=f"catch.csv, row 4, column catch: .*({message})"):
        load_folder(with_cell("catch", 4, "catch", cell))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace("1234.5", "1234,5"), "row 4: this row has 5 cells.*semicolons"),
        (lambda text: text.replace("1234.5,0.05", "1234,5,"), "row 4: this row has 5 cells"),
        (lambda text: text.replace("\n", ",\n").replace("1234.5,0.05,", "1234,5,0.05"), "row 4: this row has 5 cells"),
        (lambda text: text.replace("1234.5,", ""), "row 4: this row has 3 of the header's 4 cells"),
        (lambda text: text.replace("1234.5", '"1234.5'), "row 4: a quote"),
        (lambda text: "arrastre,1991,5,0.1\n" + text, "row 1: these numbers stand above the header"),
        (lambda text: text.partition("\n")[2], "the column 'year' is missing"),
        (lambda text: text + "Total,,99,\n", "row 10, column fleet: .*delete rows of totals"),
        (lambda text: text.replace("cv\n", "cv\n,,tonnes,-\n"), "row 2: this row holds no numbers"),
        (lambda text: text.replace("cv", "catch"), "this header appears twice"),
        (lambda text: "", "the file is empty"),
    ],
)
def test_a_broken_file_is_refused_by_row(load_folder, edit, message):
    with pytest.raises(msm.InputError, match=f"catch.csv.*{message}"):
        load_folder(ROWS | {"catch": edit(as_text(ROWS["catch"]))})


def test_another_code_page_is_named(tmp_path):
    folder = write_folder(tmp_path / "study")
    (folder / "catch.csv").write_bytes(b"fleet,year,catch\n\xf2\xf0\xe0\xeb,1992,5\n")
    with pytest.raises(msm.InputError, match=r"catch\.csv: its encoding is not UTF-8"):
        msm.load(folder)


def test_a_plus_group_must_be_the_oldest_age(load_folder):
    with pytest.raises(msm.InputError, match=r"row 4, column age: 2\+ takes in all above it"):
        load_folder(with_cell("age_compositions", 4, "age", "2+"))
