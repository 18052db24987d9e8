"""The usual table of catch options in ICES advice, as rows of a plan."""

from collections.abc import Sequence

from msm_jax.analysis.advice.options.orders import FindPoint
from msm_jax.analysis.advice.options.plan_rows import Amount, Row
from msm_jax.errors import InputError, listed
from msm_jax.models.base import Setup


def _point(name: str) -> tuple[Amount, ...]:
    return (Amount(point=name),)


OPTIONS: dict[str, tuple[str, tuple[Amount, ...]]] = {
    "MSY approach": ("rule", (Amount(point="Fmsy"), Amount(point="Btrigger"), Amount(0.0))),
    "F = Fmsy": ("f", _point("Fmsy")),
    "F = Fmsy lower": ("f", _point("Fmsy_lower")),
    "F = Fmsy upper": ("f", _point("Fmsy_upper")),
    "F = 0": ("f", (Amount(0.0),)),
    "F = Fpa": ("f", _point("Fpa")),
    "F = Flim": ("f", _point("Flim")),
    "SSB = Blim": ("ssb", _point("Blim")),
    "SSB = Bpa": ("ssb", _point("Bpa")),
    "SSB = Btrigger": ("ssb", _point("Btrigger")),
    "F unchanged": ("same_f", (Amount(),)),
    "SSB unchanged": ("ssb_change", (Amount(0.0),)),
    "Catch -15%": ("catch_change", (Amount(-0.15),)),
    "Catch unchanged": ("catch_change", (Amount(0.0),)),
    "Catch +15%": ("catch_change", (Amount(0.15),)),
}
# These come from a stochastic analysis, which is too long to run unasked.
ONLY_IF_FOUND = ("Fmsy_lower", "Fmsy_upper")


def advice_year(setup: Setup) -> int:
    """The year after the intermediate one, which is the first without a known catch."""
    return setup.study.years[-1] + 2 - setup.open_year


def ices_rows(setup: Setup, find: FindPoint, at_hand: Sequence[tuple[str, str]]) -> tuple[list[Row], list[str]]:
    """Each option for every species that has its reference points, and a warning of those that lack some.

    `at_hand` holds the species and names, among `ONLY_IF_FOUND`, that the result has already.
    """
    rows, warnings = [], []
    for species in dict.fromkeys(species for _, species in setup.fisheries):
        lacking: dict[str, None] = {}
        for option, (target, amounts) in OPTIONS.items():
            points = [amount.point for amount in amounts if amount.point]
            for point in (point for point in points if point not in lacking):
                try:
                    if point not in ONLY_IF_FOUND or (species, point) in at_hand:
                        find(species, point, None)
                        continue
                except InputError:
                    pass
                lacking[point] = None
            if not lacking.keys() & set(points):
                rows.append(Row(option, species, advice_year(setup), target, amounts))
        if stated := [point for point in lacking if point not in ONLY_IF_FOUND]:
            warnings.append(
                f"{species} has no {listed(stated)}, so its table lacks those options. A study states them as in "
                f"limits.{species}.{stated[0].casefold()}."
            )
    return sorted(rows, key=lambda row: list(OPTIONS).index(row.option)), warnings
