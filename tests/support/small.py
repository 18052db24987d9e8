"""A small invented study with two species, and ways to write it that share no code with the product."""

import tomllib

import pandas as pd
from openpyxl import Workbook

HAKE, SARDINE, TRAWL, SEINE, SURVEY = "merluza común", "sardina", "arrastre", "cerco pequeño", "acústico"
YEARS, AGES = range(1992, 1996), range(4)

TOML = f"""format = 1
title = "Año de prueba"
model = "catch_at_age"
years = [1992, 1995]
provenance.simulated = "Everything."
species."{HAKE}" = {{ ages = [0, 3], m1 = 0.35, other_food = 1e6, growth = {{ linf = 76, k = 0.15, t0 = -1.0 }} }}
species.{SARDINE} = {{ ages = [0, 3], m1 = 0.8 }}
fleets.{TRAWL} = {{ species = "{HAKE}", kind = "fishery" }}
fleets."{SEINE}" = {{ species = "{SARDINE}", kind = "fishery" }}
fleets."{SURVEY}" = {{ species = "{HAKE}", kind = "survey", time = 0.5 }}
"""
SETTINGS = tomllib.loads(TOML)

ROWS = {
    "biology": [["species", "year", "age", "weight", "maturity", "ration"]]
    + [
        [name, year, age, round(size * (age + 1) + (year - 1992) / 100, 3), [0, 0.125, 0.5, 1][age], ration]
        for name, size, eats in ((HAKE, 0.617, True), (SARDINE, 0.02, False))
        for year in YEARS
        for age in AGES
        for ration in [[0, 0, 1.234, 2.5][age] if eats else None]
    ],
    "catch": [["fleet", "year", "catch", "cv"]]
    + [
        [fleet, year, catch, 0.05]
        for fleet, series in ((TRAWL, [188832, 0, 1234.5, 99001]), (SEINE, [1234567, 654321, 700000.25, 512]))
        for year, catch in zip(YEARS, series, strict=True)
    ],
    "indices": [
        ["fleet", "year", "value", "cv"],
        [SURVEY, 1992, 380300, 0.1],
        [SURVEY, 1994, 439700, 0.25],
        [SEINE, 1994, 12.5, 0.25],
    ],
    "age_compositions": [["fleet", "year", "age", "value", "sample_size"]]
    + [
        [fleet, year, age, 1000.5 * age + year - 1990, year - 1950]
        for fleet, first in ((SEINE, 0), (SURVEY, 1))
        for year in (1992, 1994)
        for age in range(first, 4)
    ],
    "length_compositions": [["fleet", "year", "length", "value", "sample_size"]]
    + [[TRAWL, year, length, year - 1980 + length, 50] for year in (1992, 1995) for length in (10.5, 20, 30.5)],
    "diet": [["year", "predator", "predator_age", "prey", "prey_age", "proportion", "sample_size"]]
    + [
        [1993, HAKE, age, prey, prey_age, share, 40]
        for age in (2, 3)
        for prey, prey_age, share in ((HAKE, 0, 0.125), (SARDINE, 1, 0.375), ("other", None, 0.5))
    ],
}


def frames():
    return {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in ROWS.items()}


def spell(cell, decimal=".", thousands="", blank=""):
    if cell is None or isinstance(cell, str):
        return blank if cell is None else cell
    return f"{cell:,}".translate({ord(","): thousands, ord("."): decimal})


def as_text(rows, separator=",", line_end="\n", quote_all=False, **spelling):
    def field(cell):
        text = spell(cell, **spelling)
        return '"' + text.replace('"', '""') + '"' if quote_all or separator in text or '"' in text else text

    return "".join(separator.join(map(field, row)) + line_end for row in rows)


def write_folder(folder, tables=ROWS, toml=TOML, encoding="utf-8", suffix=".csv", **form):
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_bytes(toml.replace("\n", form.get("line_end", "\n")).encode(encoding))
    for name, rows in tables.items():
        text = rows if isinstance(rows, str) else as_text(rows, **form)
        (folder / f"{name}{suffix}").write_bytes(text.encode(encoding))
    return folder


KEYS = [
    ["key", "value"],
    ["title", "Año de prueba"],
    ["model", "catch_at_age"],
    ["years", "[1992, 1995]"],
    ["provenance.simulated", "Everything."],
    [f"species.{HAKE}.ages", "[0, 3]"],
    [f"species.{HAKE}.m1", 0.35],
    [f"species.{HAKE}.other_food", 1e6],
    [f"species.{HAKE}.growth", "{ linf = 76, k = 0.15, t0 = -1.0 }"],
    [f"species.{SARDINE}.ages", "[0, 3]"],
    [f"species.{SARDINE}.m1", 0.8],
    *([f"fleets.{x}.species", of] for x, of in ((TRAWL, HAKE), (SEINE, SARDINE), (SURVEY, HAKE))),
    *([f"fleets.{x}.kind", kind] for x, kind in ((TRAWL, "fishery"), (SEINE, "fishery"), (SURVEY, "survey"))),
    [f"fleets.{SURVEY}.time", 0.5],
]


def write_workbook(path, tables=ROWS, keys=KEYS):
    book = Workbook()
    for name, rows in {"study": keys, **tables}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def each_cell(change, tables=ROWS):
    """The tables with `change(column, cell)` in place of each cell of data."""
    return {
        name: [
            rows[0],
            *([change(column, cell) for column, cell in zip(rows[0], row, strict=True)] for row in rows[1:]),
        ]
        for name, rows in tables.items()
    }


def with_cell(table, row, column, cell, tables=ROWS):
    """The tables with one cell changed. Rows are numbered as in the file."""
    rows = [list(cells) for cells in tables[table]]
    rows[row - 1][rows[0].index(column)] = cell
    return tables | {table: rows}


def wide(table, across, body, beside, label=lambda x: x, **only):
    """One column of a table with `across` along the header. `only` picks rows."""
    header, *rows = ROWS[table]
    records = [dict(zip(header, row, strict=True)) for row in rows]
    records = [x for x in records if all(x[name] == value for name, value in only.items())]
    labels, lines = list(dict.fromkeys(x[across] for x in records)), {}
    for record in records:
        lines.setdefault(tuple(record[name] for name in beside), {})[record[across]] = record[body]
    return [[*beside, *map(label, labels)], *([*key, *map(line.get, labels)] for key, line in lines.items())]


def assert_same(study, expected):
    """Everything that a model reads is equal, to the last digit."""
    assert study.checked.model_dump(exclude={"files"}) == expected.checked.model_dump(exclude={"files"})
    assert study.data.keys() == expected.data.keys()
    for name, table in expected.data.items():
        ours, theirs = study.data[name].reset_index(drop=True), table.reset_index(drop=True)
        if not ours.equals(theirs):
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=name)
