"""Options that say what a forecast assumes."""

from typing import Annotated, Any

import typer

from msm_jax.errors import InputError

AverageYears = Annotated[
    list[str] | None,
    typer.Option(
        metavar="WHAT=YEARS",
        help="Average the last so many years, or a span as in 2011-2015. WHAT is weight, maturity, selectivity, m1, "
        "ration or biology; leave it out for all. By default the last year alone.",
    ),
]
Recruits = Annotated[
    list[str] | None,
    typer.Option(metavar="SPECIES=SOURCE", help="curve, mean, geometric-mean or resample; leave out SPECIES= for all."),
]
RecruitYears = Annotated[
    list[str] | None,
    typer.Option(metavar="SPECIES=YEARS", help="The years whose recruits are averaged or resampled; by default all."),
]


def words_by_name(option: str, entries: list[str] | None) -> dict[str, str] | None:
    """NAME=TEXT entries by name. An entry without a name is filed under the empty one."""
    named = {name.strip(): text.strip() for name, _, text in (entry.rpartition("=") for entry in entries or ())}
    if len(named) < len(entries or ()):
        raise InputError(f"{option} is given twice for the same name. Keep one.")
    return named or None


def assumptions(
    average_years: list[str] | None, recruits: list[str] | None, recruit_years: list[str] | None
) -> dict[str, Any]:
    """The three options as the Python functions take them."""
    given = {"average_years": average_years, "recruits": recruits, "recruit_years": recruit_years}
    return {key: words_by_name(f"--{key.replace('_', '-')}", entries) for key, entries in given.items()}
