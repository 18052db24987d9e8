"""One stock's Lowestoft files, read and checked, for any model to make a study of."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from msm_jax.errors import InputError, Problem, listed
from msm_jax.importers.lowestoft.files import Matrix, Tuning, read_matrix, read_tuning
from msm_jax.importers.lowestoft.kinds import KINDS, WHOLE, find_files

SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
PARTS = ("landings", "discards", "landings_weight", "discards_weight")


@dataclass
class Stock:
    """`matrices` holds each table that could be read, by kind. Its `catch` and `catch_weight` include any discards.

    `files` are those that were read and `unused` the rest. Add a model's own `problems`, then `stop_on_problems`.
    """

    folder: Path
    files: dict[str, Path] = field(default_factory=dict)
    unused: list[Path] = field(default_factory=list)
    matrices: dict[str, Matrix] = field(default_factory=dict)
    surveys: list[Tuning] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def on(self, kind: str, years: pd.Index, ages: pd.Index) -> pd.DataFrame:
        """A table's values in these years and at these ages. Lacking any is a problem."""
        path, values, _ = self.matrices[kind]
        for what, wanted, held in (("years", years, values.index), ("ages", ages, values.columns)):
            if len(lacking := wanted.difference(held)):
                self.problems.append(Problem(f"it lacks the {what} {listed(lacking)}, which the catch has.", str(path)))
            if len(extra := held.difference(wanted)):
                self.notes.append(f"{path.name}: the {what} {listed(extra)} have no catch, and are left out.")
        return values.reindex(index=years, columns=ages)

    def require_values(self, kind: str, years: pd.Index, ages: pd.Index, why: str) -> None:
        """A problem for each row that has a missing value in these years and at these ages."""
        path, values, rows = self.matrices[kind]
        gaps = values.loc[years.intersection(values.index), ages.intersection(values.columns)].isna().any(axis=1)
        for year, row in rows[gaps.index[gaps]].drop_duplicates().items():
            self.problems.append(Problem(f"year {year} has a missing or negative value; {why}", str(path), int(row)))


def _read(stock: Stock, kind: str, path: Path) -> None:
    try:
        if kind == "surveys":
            stock.surveys = read_tuning(path, stock.notes)
            return
        _, values, rows = stock.matrices[kind] = read_matrix(path, stock.notes)
    except InputError as error:
        stock.problems += error.problems
        return
    if kind in SHARES and (above := (values > 1).any(axis=1)).any():
        cause = f"{kind.replace('_', ' ')} must be a share from 0 to 1, not a percentage."
        stock.problems.append(Problem(cause, str(path), int(rows[above].iloc[0])))


def _join_landings_and_discards(stock: Stock) -> None:
    """The whole catch and its mean weight, where no file gives them."""
    held, summed = stock.matrices, "catch" not in stock.files and {"landings", "discards"} <= stock.matrices.keys()
    for part, whole in WHOLE.items():
        if whole not in stock.files and part in held:
            held[whole] = held[part]
            if not summed or (whole == "catch_weight" and "discards_weight" not in held):
                stock.notes.append(f"{held[part].path.name}, of landings alone, stands in for the whole catch.")
    if not summed:
        return
    landed = held["landings"].values
    discarded = stock.on("discards", landed.index, landed.columns)
    stock.require_values("discards", landed.index, landed.columns, "write 0 where nothing was discarded.")
    held["catch"] = held["landings"]._replace(values=landed + discarded.fillna(0))
    stock.notes.append(f"The catch is the sum of {held['landings'].path.name} and {held['discards'].path.name}.")
    if "catch_weight" not in stock.files and {"landings_weight", "discards_weight"} <= held.keys():
        kept, thrown = (stock.on(kind, landed.index, landed.columns) for kind in PARTS[2:])
        tonnes = (landed * kept).where(landed > 0, 0) + (discarded * thrown).where(discarded > 0, 0)
        held["catch_weight"] = held["landings_weight"]._replace(values=tonnes / held["catch"].values)


def read_stock(source: Path, also: Collection[str] = ()) -> Stock:
    """`source` is a folder, or any file in it. Landings and discards are read only if needed, or named in `also`."""
    stock = Stock(source if source.is_dir() else source.parent)
    found, stock.unused = find_files(source, stock.notes, stock.problems)
    spare = {"landed_share", *(PARTS[:2] if "catch" in found else ()), *(PARTS[2:] if "catch_weight" in found else ())}
    spare |= {"discards_weight"} if "catch" in found else set()
    stock.files = {kind: path for kind, path in found.items() if kind not in spare or kind in also}
    stock.unused = sorted({*stock.unused, *found.values()} - set(stock.files.values()))
    for kinds in (("catch", "landings"), ("m1",), ("maturity",), ("weight", "catch_weight", "landings_weight")):
        if found.keys().isdisjoint(kinds):
            names = " or ".join(f"{name}.dat" for name in KINDS[kinds[0]][1])
            stock.problems.append(
                Problem(f"no Lowestoft file of {kinds[0]} was found, such as {names}.", str(stock.folder))
            )
    for kind, path in stock.files.items():
        _read(stock, kind, path)
    _join_landings_and_discards(stock)
    return stock
