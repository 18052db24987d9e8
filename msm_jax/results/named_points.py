"""A reference point's value from its usual name, such as Blim, F0.1 or F40%."""

import re
from typing import Literal, NamedTuple

import numpy as np

from msm_jax.errors import InputError
from msm_jax.results.data import ResultData
from msm_jax.results.text import follows_spawners
from msm_jax.study.limits import SIZES, stated_limits

Measure = Literal["f", "ssb", "catch"]
"""F is as in annual.csv, and `ssb` is all biomass in a model without maturity."""

MEASURES = {"f": "an F", "ssb": "a stock size", "catch": "a catch"}
STATED = (*SIZES, "fmsy", "fpa", "flim")
STOCHASTIC = ("stochastic_msy", "msy_lower", "msy_upper", "p05", "p05_rule")
POINTS = ("unfished", "current", "spr", "msy", "joint", "f0.1", "fmax", "nash", *STOCHASTIC)
USUAL_NAMES = "Blim, Bpa, Btrigger, B0, Bmsy, Fmsy, Fmsy_lower, Fmsy_upper, Fp05, F0.1, Fmax, F40%, Fnash, Fpa or Flim"


def _plain(name: str) -> str:
    return re.sub(r"[\s_.,-]", "", name.casefold())


class PointName(NamedTuple):
    """What a name asks for: a key of the study's `limits`, or failing that the first of `rows` that a result has."""

    measure: Measure | None
    stated: str | None = None
    rows: tuple[str, ...] = ()
    spr: float | None = None


class PointValue(NamedTuple):
    """`source` says where the value is from, and `doubt` is a warning to pass on, or empty."""

    value: float
    source: str
    doubt: str = ""


_NAMES = {
    **{f"f{_plain(row)}": PointName("f", rows=(row,)) for row in POINTS},
    **{f"b{_plain(row)}": PointName("ssb", rows=(row,)) for row in POINTS},
    **{_plain(row): PointName("f" if row[0] == "f" else None, rows=(row,)) for row in POINTS},
    **{key: PointName("ssb" if key in SIZES else "f", key) for key in STATED},
    "msybtrigger": PointName("ssb", "btrigger"),
    "b0": PointName("ssb", rows=("unfished",)),
    "fmsy": PointName("f", "fmsy", ("stochastic_msy", "msy")),
    "bmsy": PointName("ssb", rows=("stochastic_msy", "msy")),
    "flower": PointName("f", rows=("msy_lower",)),
    "fupper": PointName("f", rows=("msy_upper",)),
    "fsq": PointName("f", rows=("current",)),
}


def point_name(name: str) -> PointName | None:
    """None if this names no point. Letter case, spaces and punctuation do not matter."""
    if share := re.fullmatch(r"([fb])(?:spr)?([1-9]\d?(?:\.\d+)?)%?(?:spr)?", re.sub(r"[\s_]", "", name.casefold())):
        return PointName("f" if share[1] == "f" else "ssb", rows=("spr",), spr=float(share[2]) / 100)
    return _NAMES.get(_plain(name))


def is_at_hand(result: ResultData, species: str, wanted: PointName) -> bool:
    """Whether the study or the result's table settles this name, so that no equilibrium need be found for it."""
    if not wanted.rows or wanted.stated in stated_limits(result.study.checked, species):
        return True
    if (table := result.tables.get("reference_points")) is None or "annual_f" not in table:
        return False
    same_spr = wanted.spr is None or np.isclose(wanted.spr, result.summary["analyses"]["reference_points"]["spr"])
    # Each kind of run gives all its points that exist, so one of its rows speaks for the rest.
    sign = "stochastic_msy" if wanted.rows[-1] in STOCHASTIC else "fmax"
    return bool(same_spr and table["point"].isin([*wanted.rows, sign]).any())


def has_curve(result: ResultData, species: str) -> bool:
    """Whether, in the result's reference points, this species' recruits depend on its spawners."""
    curves = result.summary.get("analyses", {}).get("reference_points", {}).get("curves")
    return follows_spawners(result.study, species) if curves is None else species in curves


def point_value(result: ResultData, species: str, name: str, measure: Measure | None = None) -> PointValue:
    """A point that the study states or the result's table holds. An InputError says why if there is none.

    A row's own name, such as `msy`, gives whichever `measure` is asked for, and by default its F.
    """
    if (wanted := point_name(name)) is None:
        raise InputError(f"'{name}' is neither a number nor a reference point, such as {USUAL_NAMES}.")
    if measure and wanted.measure not in (None, measure):
        raise InputError(f"{name} is {MEASURES[wanted.measure or 'f']}, but {MEASURES[measure]} is needed here.")
    if wanted.stated in (limits := stated_limits(result.study.checked, species)):
        return PointValue(limits[wanted.stated], "stated in the study")
    if not wanted.rows:
        raise InputError(f"The study states no {name} for {species}. Add the key limits.{species}.{wanted.stated}.")
    if not is_at_hand(result, species, wanted):
        option = f" --spr {wanted.spr:g}" if wanted.spr else " --stochastic" * (wanted.rows[-1] in STOCHASTIC)
        raise InputError(f"This result has no {name}. Run `msm-jax reference-points{option}` on it first.")
    table, measure = result.tables["reference_points"], measure or wanted.measure or "f"
    size = "ssb" if table["ssb"].notna().any() else "biomass"
    values = table[table["species"] == species].set_index("point")[{"f": "annual_f", "ssb": size}.get(measure, measure)]
    row = next((row for row in wanted.rows if row in values.index), None)
    if row is None or np.isnan(values[row]):
        needs = {"nash": "It needs two fished species.", "p05_rule": f"It needs the key limits.{species}.btrigger."}
        why = needs.get(wanted.rows[0]) if row is None else None
        raise InputError(f"{species} has no {name}. {why or 'The warnings of `msm-jax reference-points` say why.'}")
    doubt = f"{name} of {species} is that of the greatest yield when recruits do not depend on spawners, as Fmax is."
    is_fmax = "msy" in row and not has_curve(result, species)
    return PointValue(float(values[row]), f"the point {row}", doubt * is_fmax)
