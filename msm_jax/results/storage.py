"""A result's files. results.nc alone holds everything, and nothing in it is pickled."""

import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from msm_jax.errors import InputError, Problem
from msm_jax.results.data import ResultData
from msm_jax.results.folders import recover, replacing
from msm_jax.sheets.files.writing import csv_bytes
from msm_jax.study.archive import record_of, restore
from msm_jax.study.settings import FORMAT


def as_json(value: Any) -> Any:
    """Plain Python values, with None for a number that could not be computed."""
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _encode(tables: dict[str, pd.DataFrame]) -> xr.Dataset:
    """Each table as one JSON text, which keeps types and every digit, and is far quicker than a variable a column."""
    texts = {}
    for name, table in tables.items():
        columns = {
            column: {"dtype": "object" if cells.dtype.kind == "O" else str(cells.dtype), "values": _cells(cells)}
            for column, cells in table.items()
        }
        texts[name] = json.dumps({"index": table.index.tolist(), "columns": columns})
    return xr.Dataset({name: ((), np.array(text, dtype=object)) for name, text in texts.items()})


def _cells(column: pd.Series) -> list[Any]:
    return column.astype(object).where(column.notna(), None).tolist()


def _decode(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, text in dataset.items():
        stored = json.loads(text.item())
        columns = {key: pd.Series(x["values"], stored["index"], x["dtype"]) for key, x in stored["columns"].items()}
        tables[str(name)] = pd.DataFrame(columns)
    return tables


def write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_bytes(table))


def save_result(result: ResultData, folder: Path, report: Callable[[], str] | None) -> Path:
    study, summary = result.study, json.dumps(as_json(result.summary), indent=2, allow_nan=False)
    groups = {
        "/": xr.Dataset(attrs={"format": FORMAT, "summary": summary}),
        "study": _encode(study.tables).assign_attrs(
            settings=json.dumps(study.settings), record=json.dumps(as_json(record_of(study)))
        ),
        "tables": _encode(result.tables),
    }
    # HDF5 crashes the process if a write of its own fails, so it writes to memory.
    netcdf = io.BytesIO()
    xr.DataTree.from_dict(groups | result.groups).to_netcdf(netcdf, engine="h5netcdf")
    with replacing(folder.expanduser()) as scratch:
        (scratch / "summary.json").write_text(summary + "\n", encoding="utf-8")
        for name, table in result.tables.items():
            write_csv(table, scratch / f"{name}.csv")
        (scratch / "results.nc").write_bytes(netcdf.getbuffer())
        if report:
            (scratch / "report.html").write_text(report(), encoding="utf-8")
    return folder


def is_result(path: str | Path) -> bool:
    recover(Path(path).expanduser(), wait=True)
    return Path(path).suffix == ".nc" or (Path(path).expanduser() / "results.nc").is_file()


def read_result(path: str | Path) -> ResultData:
    given = Path(path).expanduser()
    file = given / "results.nc" if given.is_dir() else given
    recover(file.parent, wait=True)
    if not file.is_file():
        raise InputError(Problem("no result is saved here.", str(path)))
    try:
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            if (version := int(tree.attrs["format"])) > FORMAT:
                cause = f"format {version} is newer than this msm_jax reads; upgrade msm_jax."
                raise InputError(Problem(cause, str(file)))
            summary = json.loads(tree.attrs["summary"])
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        stored = groups.pop("study")
        tables = {name: table.infer_objects() for name, table in _decode(groups.pop("tables")).items()}
        study = restore(json.loads(stored.attrs["settings"]), _decode(stored), json.loads(stored.attrs["record"]))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as failure:
        raise InputError(Problem(f"this is not a whole msm_jax result ({failure}).", str(file))) from None
    return ResultData(study, summary, tables, groups)
