"""A study as the content of a folder or of a workbook: whole, or emptied for someone to fill in."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import tomli_w

from msm_jax.sheets.files.settings import toml_key, toml_value
from msm_jax.sheets.files.writing import csv_bytes
from msm_jax.sheets.schema import Table
from msm_jax.study.settings import Units
from msm_jax.study.template import column_note, entries

WIDEST_LIST = 100


def _toml(settings: Mapping[str, Any]) -> str:
    """tomli_w gives each item of a list a line. A short list is put back on one, as the manual prints it."""

    def joined(found: re.Match[str]) -> str:
        line = re.sub(r"\n *", " ", re.sub(r"(?<=\[)\n *|,\n *(?=\])", "", found[0]))
        return line if len(line) <= WIDEST_LIST else found[0]

    return re.sub(r"(?ms)\[\n.*?^\]$", joined, tomli_w.dumps(settings))


def study_folder(settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    files = {f"{name}.csv": csv_bytes(frame, for_study=True) for name, frame in tables.items()}
    return files | {"study.toml": _toml(settings).encode()}


def blank_folder(settings: Mapping[str, Any], schema: Mapping[str, Table]) -> dict[str, bytes]:
    """study.toml with the keys to fill in as comments, and each table's header."""
    lines = ["# Fill in each value that you need and remove the # before its key. Rename species and fleets freely."]
    for path, value, note in entries(settings, blank=True):
        key = ".".join(map(toml_key, path))
        lines += ["", f"# {note}", f"# {key} =" if value is None else f"{key} = {toml_value(value)}"]
    headers = {name: [column.name for column in table.columns] for name, table in schema.items()}
    files = {f"{name}.csv": csv_bytes(pd.DataFrame(columns=columns)) for name, columns in headers.items()}
    return files | {"study.toml": "\n".join([*lines, ""]).encode()}


def study_workbook(
    settings: Mapping[str, Any], schema: Mapping[str, Table], tables: Mapping[str, pd.DataFrame], units: Units | None
) -> bytes:
    """With no `units` the workbook is a blank one, which keeps none of the settings that describe the data."""
    from msm_jax.sheets.files.workbook_writing import workbook_bytes

    keys = entries(settings, blank=units is None)
    return workbook_bytes(keys, schema.values(), tables, partial(column_note, units=units))
