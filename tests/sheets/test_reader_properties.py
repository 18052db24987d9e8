"""Seeded searches for a traceback or a silent misread. READER_TRIALS multiplies their length."""

import copy
import os
import random
import re
from contextlib import suppress

import pytest

import msm_jax as msm
from msm_jax.models.parts.inputs.tables import INDICES
from msm_jax.sheets.numerals import notation_of, unambiguous
from msm_jax.sheets.review import Review
from msm_jax.sheets.tables.reader import read_tables
from msm_jax.study.load import _folder_sources
from msm_jax.study.settings import Files
from tests.sheets.test_wide_tables import SHAPES
from tests.support.small import KEYS, ROWS, SETTINGS, SURVEY, TRAWL, as_text, frames, write_folder, write_workbook

MARKS = [(".", ""), (".", ","), (".", " "), (",", ""), (",", "."), (",", "\u00a0")]
ODD = ["", " ", "NA", "-1", "0", "1e400", "9" * 400, "1e-320", "1,5", "1.234", "3+", "+", "x", '"', "#REF!", "٣", "5%"]
ODD += ["year", "quantity", "other", "1992", "2", TRAWL, "a\nb", "[", "{a=1}", "[1]", "true", ".", "1e9"]


def trials(count):
    return (random.Random(seed) for seed in range(count * int(os.environ.get("READER_TRIALS", 1))))


def random_number(rng):
    # Three decimals, and three digits after a separator, are where two readings compete.
    return rng.choice([rng.randrange(1000, 999_999), rng.randrange(1000, 999_999) / 1000, round(rng.random(), 2), 7])


def test_a_table_in_any_form_is_read_exactly_or_refused_as_ambiguous(tmp_path, clean):
    outcomes = {"read": 0, "ambiguous": 0}
    for rng in trials(600):
        (decimal, thousands), separator = rng.choice(MARKS), rng.choice(",;\t")
        told = rng.choice([None, "point" if decimal == "." else "comma"])
        truth = {(fleet, 1992 + n): random_number(rng) for fleet in (SURVEY, TRAWL) for n in range(rng.randint(1, 2))}
        years = sorted({year for _, year in truth})
        if rng.random() < 0.5:
            rows = [["fleet", "year", "value"], *([fleet, str(year), x] for (fleet, year), x in truth.items())]
        else:
            rows = [["year", SURVEY, TRAWL], *([str(y), truth.get((SURVEY, y)), truth.get((TRAWL, y))] for y in years)]
        order, case = rng.sample(range(3), 3), rng.choice([str.upper, str.title, " {} ".format])
        rows = [[case(row[at]) if isinstance(row[at], str) else row[at] for at in order] for row in rows]
        rows = [["Índices, 1992; final"]] * rng.randint(0, 1) + [[]] * rng.randint(0, 2) + rows
        ends, blank = rng.choice(["\n", "\r\n", "\r"]), rng.choice(["", "NA"])
        text = as_text(rows, separator, ends, rng.random() < 0.2, decimal=decimal, thousands=thousands, blank=blank)
        (tmp_path / "indices.csv").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        settings, review = clean.checked.model_copy(update={"files": Files(decimal=told)}), Review({})
        table = read_tables(_folder_sources(tmp_path, review), {"indices": INDICES}, settings, review).tables["indices"]
        if review.problems:
            assert told is None, text
            assert all("files.decimal" in problem.cause for problem in review.problems), text
            assert all(x >= 1 and (x == int(x) or x != round(x, 2)) for x in truth.values() if x), text
            outcomes["ambiguous"] += 1
        elif (separator, thousands, told) == (",", ".", None) and not re.search(r'"[0-9.]+,[0-9]+"', text):
            # The documented rule: with no decimal comma anywhere in it, a comma-separated file has decimal points.
            assert sorted(table["value"]) == sorted(x / 1000 if x >= 1000 else x for x in truth.values()), text
        else:
            assert {(fleet, year): value for fleet, year, value in table.values} == truth, text
            outcomes["read"] += 1
    assert outcomes["read"] > outcomes["ambiguous"] > 0


def test_what_we_write_has_one_reading():
    for rng in trials(1000):
        number = rng.choice([random_number(rng), -random_number(rng), rng.lognormvariate(0, 30)])
        text = unambiguous(number)
        for setting in (None, "point", "comma"):
            assert notation_of([text], [], setting, points_usual=False).number(text) == number


def disturbed(tables, rng):
    tables = copy.deepcopy(tables)
    for _ in range(rng.randint(1, 3)):
        rows = tables[rng.choice(list(tables))]
        row = rng.choice([rows[0], *rows[:6]] if rows else [[]])
        if (kind := rng.random()) < 0.7 and row:
            row[rng.randrange(len(row))] = rng.choice(ODD)
        elif kind < 0.8:
            rows.insert(rng.randint(0, len(rows)), list(row))
        elif kind < 0.9:
            del rows[rng.randint(0, 2) : rng.choice([2, 3, 99])]
        else:
            at = rng.randrange(4)
            rows[:] = [cells[:at] + cells[at + 1 :] for cells in rows]
    return tables


def test_no_damage_to_cells_gives_a_traceback(tmp_path):
    refused = 0
    for number, rng in enumerate(trials(60)):
        tables = disturbed(rng.choice([ROWS, *SHAPES.values()]), rng)
        try:
            if number % 4:
                msm.load(write_folder(tmp_path / str(number), tables, separator=rng.choice(",;")))
            else:
                msm.load(write_workbook(tmp_path / "study.xlsx", tables, disturbed({"study": KEYS}, rng)["study"]))
        except msm.InputError as refusal:
            refused += 1
            assert all(problem.file for problem in refusal.problems)
    assert refused


@pytest.mark.parametrize("name", ["study.toml", "catch.csv", "study.xlsx"])
def test_no_damage_to_bytes_gives_a_traceback(tmp_path, name):
    file = write_workbook(tmp_path / name) if name.endswith("xlsx") else write_folder(tmp_path) / name
    whole = file.read_bytes()
    for rng in trials(15):
        at = rng.randrange(len(whole))
        file.write_bytes(whole[:at] + rng.randbytes(rng.randint(0, 4)) + whole[at + rng.choice([0, 1, 9, 10**6]) :])
        with suppress(msm.InputError):
            assert msm.load(file if name.endswith("xlsx") else tmp_path).years


def test_no_value_of_a_setting_gives_a_traceback():
    keys = [key for key, _ in KEYS[1:]] + [
        "species",
        "fleets",
        "units",
        "files",
        "format",
        "parameters",
        "parameters.a",
    ]
    tables = frames()
    for rng in trials(60):
        value = rng.choice([None, True, -1, 0, 1e300, float("nan"), "", "x", [], [1], [[1], 2], {}, {"a": {"b": 1}}])
        with suppress(msm.InputError):
            assert msm.Study(SETTINGS | {rng.choice(keys): value}, tables).years
