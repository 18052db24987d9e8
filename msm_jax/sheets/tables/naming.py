"""What the name of a file, sheet or DataFrame says that it holds."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from msm_jax.sheets.schema import Context, Table
from msm_jax.sheets.spelling import match_name


class Role(NamedTuple):
    """A table or a piece of one: "weight hake" is the `quantity` weight of biology, with species among `names`."""

    table: Table
    quantity: str | None = None
    names: Mapping[str, str] = {}


def _pieces(tables: Mapping[str, Table]) -> Iterator[tuple[str, Role]]:
    for table in tables.values():
        yield table.name, Role(table)
    for table in tables.values():
        for column in table.measures if table.cells is None and "age" in table.key else ():
            alone = [column.name, f"{column.name} at age"] if table.name == "biology" else []
            for name in (*alone, f"{table.name} {column.name}"):
                yield name, Role(table, column.name)


def _named_pieces(tables: Mapping[str, Table], settings: Context) -> Iterator[tuple[str, Role]]:
    for piece, role in _pieces(tables):
        owner = next((x for x in role.table.columns if x.names and x.name in role.table.key), None)
        for name in settings.names(owner.names or "") if owner else ():
            for words in (f"{piece} {name}", f"{name} {piece}"):
                yield words, role._replace(names={owner.name: name} if owner else {})


def role_of(name: str, tables: Mapping[str, Table], settings: Context) -> Role | None:
    if name in tables:
        return Role(tables[name])
    for candidates in (_pieces(tables), _named_pieces(tables, settings)):
        roles = dict(reversed(list(candidates)))
        if found := match_name(name, roles):
            return roles[found]
    return None
