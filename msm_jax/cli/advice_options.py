"""The options for averaging years and recruits, which the verbs of advice share."""

from typing import Annotated, Any

import typer

from msm_jax.errors import InputError

Words = list[str] | None
AverageYears = Annotated[
    Words,
    typer.Option(
        metavar="KIND=YEARS",
        help="Average the last N years, or FIRST-LAST. KIND is weight, maturity, selectivity, m1 or ration; "
        "leave it out for all.",
    ),
]
Recruits = Annotated[
    Words, typer.Option(metavar="SPECIES=SOURCE", help="Recruits from the curve, mean, geometric_mean or resample.")
]
RecruitYears = Annotated[
    Words, typer.Option(metavar="SPECIES=YEARS", help="The years of those recruits: the last N, or FIRST-LAST.")
]


def _by_name(option: str, entries: Words) -> dict[str, str] | None:
    """An entry without a name is under the blank one."""
    named: dict[str, str] = {}
    for entry in entries or ():
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if name in named:
            raise InputError(f"{option} is given twice" + f" for {name}" * bool(name) + ".")
        named[name] = value
    return named or None


def assumptions(average_years: Words, recruits: Words, recruit_years: Words) -> dict[str, Any]:
    """As the keywords of the functions in Python."""
    given = {"average_years": average_years, "recruits": recruits, "recruit_years": recruit_years}
    return {key: _by_name(f"--{key.replace('_', '-')}", entries) for key, entries in given.items()}
