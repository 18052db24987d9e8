"""docs/your-data.md, followed step by step."""

import json
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

import msm_jax as msm

PAGE = (Path(__file__).parents[2] / "docs" / "your-data.md").read_text(encoding="utf-8")
NEW, CHECK, FIT, WITHOUT_PREDATION = (shlex.split(line) for line in re.findall(r"^msm-jax (.*)", PAGE, re.MULTILINE))


def typed(text):
    """What Excel makes of what is typed into a cell."""
    return float(text) if re.fullmatch(r"[0-9.]+", text) else text


def tables_on_the_page():
    for name, table in re.findall(r"^Sheet `(\w+)`(?:.+\n)+\n((?:\|.*\n)+)", PAGE, re.MULTILINE):
        header, _, *rows = ([typed(cell.strip()) for cell in line.split("|")[1:-1]] for line in table.splitlines())
        yield name, header, rows


@pytest.fixture
def filled(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command(*NEW)[0] == 0
    book = openpyxl.load_workbook("study.xlsx")
    for key in book["study"]["A"]:
        key.value = key.value.replace("fleets.fishery", "fleets.trawl")
    for name, header, rows in tables_on_the_page():
        if name == "study":
            values = {key.value: value for key, value, _ in book[name].rows}
            for key, value in rows:
                values[key].value = value
        else:
            book[name].delete_rows(1)
            for number, row in enumerate([header, *rows], 1):
                for position, cell in enumerate(row, 1):
                    book[name].cell(number, position, cell)
    book.save("study.xlsx")
    return book


def test_the_filled_workbook_is_ready_and_has_no_warning(command, filled):
    status, printed = command(*CHECK)
    assert (status, "Warning" in printed) == (0, False), printed


def test_the_errors_shown_are_the_ones_printed(command, filled):
    filled["biology"]["E3"], filled["indices"]["A4"] = 70, "acustic"
    filled.save("study.xlsx")
    assert command(*CHECK) == (2, re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1])


def test_the_python_runs(filled):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    variant = msm.load("variant.xlsx")
    assert variant.settings["species"]["hake"]["m1"] == 0.3
    assert variant.rows == msm.load("study.xlsx").rows


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [FIT, WITHOUT_PREDATION], ids=["with predation", "without"])
def test_it_ends_in_a_converged_fit(command, filled, arguments):
    status, printed = command(*arguments)
    assert status == 0, printed
    summary = json.loads(Path(arguments[3], "summary.json").read_text())
    assert summary["converged"]
    assert Path(arguments[3], "report.html").exists()
