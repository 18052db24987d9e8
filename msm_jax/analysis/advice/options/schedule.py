"""From the rows of a plan to what each fishery does in each year of each option."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from msm_jax.analysis.advice.options.plan_rows import ALL, Amount, Row
from msm_jax.errors import InputError, Problem
from msm_jax.models.base import Setup

MOST_YEARS = 500
STATUS_QUO = Row(ALL, ALL, None, "f_multiplier", (Amount(),))
SAME_F = Row(ALL, ALL, None, "same_f", (Amount(),))
# The name of the only option, where the plan names none.
ONLY_OPTION = "plan"


class Order(NamedTuple):
    """A row in one year. It scales the fisheries that it `moves`, until those that it `counts` meet it."""

    option: str
    year: int
    species: str
    moves: tuple[str, ...]
    counts: tuple[str, ...]
    row: Row


def plan_years(rows: Sequence[Row], setup: Setup, years: int | None) -> list[int]:
    """The years that are fished to plan: to the last that a row names, or `years` past the study's."""
    last, problems = setup.study.years[-1], []
    first, named = last + 1 - setup.open_year, [row.year for row in rows if row.year is not None]
    for row in rows:
        if row.year is not None and not first <= row.year <= last + (years or MOST_YEARS):
            early = f"the forecast begins in {first}, since the study holds the catches of earlier years."
            late = f"this is more than {years or MOST_YEARS} years after {last}." + " Raise years." * bool(years)
            problems.append(row.problem(early if row.year < first else late, "year"))
    if problems:
        raise InputError(*problems)
    undated = last + 1 + (not setup.open_year) if len(named) < len(rows) else first
    return list(range(min([last + 1, *named]), (last + years if years else max([undated, *named])) + 1))


def _rank(row: Row) -> tuple[bool, ...]:
    """The more exact row wins: one with a year, then one of the option itself, then one with a name."""
    return row.year is not None, row.option != ALL, row.owner != ALL


def _in_force(
    rows: Sequence[Row], species: str, fleets: tuple[str, ...], refuse: Callable[..., None]
) -> dict[str, Row]:
    """The rows of one option, species and year, by fishery. That for the whole species is under `ALL`."""
    chosen: dict[str, Row] = {}
    for row in sorted(rows, key=_rank):
        key = fleets[0] if len(fleets) == 1 else row.owner if row.owner in fleets else ALL
        if (other := chosen.get(key)) and _rank(other) == _rank(row) and other[3:5] != row[3:5]:
            refuse(row, f"{species if key == ALL else key} has another target for this year, in row {other.number}.")
        chosen[key] = row
    if (whole := chosen.get(ALL)) and len(chosen) > len(fleets):
        if all(_rank(row) == _rank(whole) for row in chosen.values()):
            refuse(whole, f"every fishery of {species} has a target of its own, so none is left to meet this one.")
        weaker = [key for key, row in chosen.items() if _rank(row) < _rank(whole)]
        chosen = {key: row for key, row in chosen.items() if key not in (weaker or [ALL])}
    if len(sizes := [row for row in chosen.values() if row.target.startswith("ssb")]) > 1:
        refuse(sizes[1], f"the SSB of {species} has another target for this year, in row {sizes[0].number}.")
    return chosen


def _of_species(
    option: str, species: str, rows: Sequence[Row], setup: Setup, years: list[int], refuse: Callable[..., None]
) -> Iterator[Order]:
    fleets = tuple(name for name, own in setup.fisheries if own == species)
    rows = [row for row in rows if row.option in (option, ALL) and row.owner in (species, ALL, *fleets)]
    holding = {ALL: STATUS_QUO}
    for year in years:
        now = [row for row in rows if row.year == year or (row.year is None and year > setup.study.years[-1])]
        if (new := _in_force(now, species, fleets, refuse)) and ALL not in new:
            # An earlier target for the whole species ends here, and the fisheries that met it keep their F.
            whole = holding.get(ALL, SAME_F)
            new = holding | {ALL: whole if whole.target == "f_multiplier" else SAME_F} | new
        holding = new or holding
        for name in (name for name in fleets if name in holding):
            yield Order(option, year, species, (name,), (name,), holding[name])
        if rest := tuple(name for name in fleets if name not in holding):
            yield Order(option, year, species, rest, fleets, holding[ALL])


def schedule(rows: Sequence[Row], setup: Setup, years: list[int]) -> list[Order]:
    """A fishery keeps the last fitted year's F until its first row, and each row holds until the next."""
    problems: list[Problem] = []

    def refuse(row: Row, cause: str) -> None:
        problems.append(row.problem(f"{cause} Keep one."))

    options = list(dict.fromkeys(row.option for row in rows if row.option != ALL)) or [ONLY_OPTION]
    fished = dict.fromkeys(species for _, species in setup.fisheries)
    orders = [x for option in options for name in fished for x in _of_species(option, name, rows, setup, years, refuse)]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return orders
