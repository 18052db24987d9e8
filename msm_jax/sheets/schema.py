"""How a model describes the tables that it reads."""

from dataclasses import dataclass
from typing import Literal, Protocol


@dataclass(frozen=True)
class Column:
    """`names` is the kind of name that the column holds (see `Settings.names`); `unit` is a field of `Units`."""

    name: str
    kind: Literal["name", "whole", "number"]
    note: str
    required: bool = True
    may_be_blank: bool = False
    lowest: float | None = 0.0
    highest: float | None = None
    positive: bool = False
    unit: str | None = None
    names: str | None = None


@dataclass(frozen=True)
class Table:
    """A long table whose rows differ in `key`.

    A peel drops the later years of `observations`, and holds any other table at its last year.
    With `year_after`, rows of the year after the study's last are kept for the model's check to judge.
    In the table's wide form, the column `across` runs along the header and `cells` fills the body. Without `cells`,
    a table of several quantities takes one from each row's `quantity`, or from the name of its file.
    `bins` are the columns of the key that divide one sample or diet, in which a value that is left out counts as 0.
    """

    name: str
    note: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    required: bool = False
    observations: bool = False
    across: str | None = None
    cells: str | None = None
    bins: tuple[str, ...] = ()
    year_after: bool = False

    def position(self, name: str) -> int:
        return [column.name for column in self.columns].index(name)

    @property
    def measures(self) -> list[Column]:
        """The columns of numbers outside the key."""
        return [column for column in self.columns if column.kind != "name" and column.name not in self.key]

    @property
    def body(self) -> str | None:
        """The column that a wide table's numbers fill, unless the table says otherwise."""
        needed = [column.name for column in self.measures if column.required]
        return self.cells or (needed[0] if len(needed) == 1 else None)


def optional(name: str, note: str, **options: object) -> Column:
    """A column of numbers that may be absent or blank."""
    return Column(name, "number", note, required=False, may_be_blank=True, **options)  # type: ignore[arg-type]


class Units(Protocol):
    """The units that a study declares. A dimension is numbers, weight, biomass or length."""

    def factors(self, dimension: str) -> dict[str, float]:
        """What turns each unit of this dimension into the standard one."""

    def factor(self, dimension: str) -> float:
        """The same for the declared unit."""


class Files(Protocol):
    @property
    def decimal(self) -> str | None: ...


class Context(Protocol):
    """What reading a table needs to know of a study's settings."""

    @property
    def years(self) -> tuple[int, int]: ...

    @property
    def units(self) -> Units: ...

    @property
    def files(self) -> Files: ...

    def names(self, kind: str) -> list[str]: ...
