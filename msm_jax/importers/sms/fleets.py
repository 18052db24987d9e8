"""Each stock's fishery and surveys."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from msm_jax.errors import InputError, listed
from msm_jax.importers.sms.streams import Stream
from msm_jax.importers.sms.translation import HIGHEST_SD, Translation

# SMS skips a season's catch unless its logarithm, in thousands, is above 1e-5.
LEAST_CATCH = float(np.exp(1e-5))


def _starts(given: list[int], first: int, last: int) -> list[int]:
    return sorted({first, *(start for start in given[1:] if first < start <= last)})


def _season_effects(
    to: Translation, stock: int, allowed: Bool[np.ndarray, "season age"], given: Stream | None
) -> Iterator[tuple[int, int, Float[np.ndarray, " season"]]]:
    """Each group's first age, each block's first year, and their effects with NaN for those that are estimated."""
    options, by_year = to.options, to.options["combined.catches"][stock] == 1
    for age in options["catch.season.age"][stock]:
        fished = (allowed & to.exists(to.stocks[stock]))[:, to.ages == age].any(axis=1)
        if not fished.any():
            raise InputError(options.problem("catch.season.age", f"{to.stocks[stock]} is never fished at age {age}."))
        first, last = np.flatnonzero(fished)[[0, -1]]
        for block in [int(to.years[0]), *options["catch.sep.year"][stock][1:]]:
            effects = np.where(fished, np.nan, 0.0)
            known = given.numbers(f"the season effects of {to.stocks[stock]}", last - first) if given else None
            effects[first:last] = known if by_year else effects[first:last]
            effects[last] = options["fix.F.factor"][stock] / (last - first + 1)
            yield age, block, effects


def _add_fishery(
    to: Translation, stock: int, catch: np.ndarray, is_open: np.ndarray, allowed: np.ndarray, given: Stream | None
) -> Bool[np.ndarray, "year season age"]:
    """Returns the cells that are fished."""
    options, species, name = to.options, to.stocks[stock], f"{to.stocks[stock]}_fishery"
    first, last = max(to.info("first fished age", species), int(to.ages[0])), to.info("last age", species)
    blocks = _starts(options["catch.sep.year"][stock], int(to.years[0]), int(to.years[-1]))
    groups, by_year = _starts(options["catch.season.age"][stock], first, last), options["combined.catches"][stock] == 1
    pattern, fixed = np.zeros(catch.shape), {}
    for age, block, effects in _season_effects(to, stock, allowed, given):
        pattern[np.ix_(to.years >= block, to.seasons > 0, to.ages >= age)] = effects[:, None]
        if age <= last and block <= to.years[-1]:
            fixed[max(block, blocks[0]), max(age, first)] = effects
    for (block, age), effects in fixed.items():
        rows = pd.DataFrame({"fleet": name, "block": block, "age": age, "season": to.seasons, "effect": effects})
        to.add("season_effects", rows.dropna())
    year, season = np.nonzero(~is_open)
    to.add("closures", pd.DataFrame({"fleet": name, "year": to.years[year], "season": to.seasons[season]}))
    fished = is_open[..., None] & to.exists(species) & (to.ages >= first) & (pattern != 0)
    fitted = fished & (to.ages <= to.info("last catch age", species))
    if by_year:
        catch, fitted = catch.sum(axis=1, keepdims=True), fitted.any(axis=1, keepdims=True) & (to.seasons == 1)[:, None]
        kept = fitted & (catch > 0)
        to.add_cells("catch_at_age", kept, fleet=name, numbers=catch, season=np.nan)
    else:
        fitted &= allowed
        kept = fitted & (catch > LEAST_CATCH)
        to.add_cells("catch_at_age", kept, fleet=name, numbers=catch)
    if skipped := (fitted & ~kept).sum():
        why = "of 0 in a year" if by_year else "of 1,000 fish or fewer, which SMS skips,"
        to.notes.append(f"{skipped} catches of {species} {why} are left blank.")
    if (weight := to.weight_of(species, "catch")) <= 0:
        raise InputError(options.problem("objective.function.weight", f"the catch of {species} needs one above 0."))
    to.settings["fleets"][name] = {
        "kind": "fishery",
        "species": species,
        "ages": [first, last],
        "plateau_age": int(np.clip(to.info("last own F", species), first, last)),
        "blocks": blocks,
        "season_groups": groups,
        "catch": "by_year" if by_year else "by_season",
        "sd_groups": _starts(options["catch.s2.group"][stock], first, last),
        "sd_by_season": not by_year and options["seasonal.catch.s2"][stock] == 0,
        "weight": weight,
    }
    to.bound(f"{name}.sd", options["min.catch.CV"], HIGHEST_SD)
    # SMS's bounds are about a block's first year, and bind nothing if that year has no catch.
    if kept[np.isin(to.years, blocks)].any(axis=(1, 2)).all():
        to.bound(f"{name}.year_effect", 0.01, 10)
    if not by_year:
        to.bound(f"{name}.season_effect", 1e-4, 3000)
    return fished


def add_fisheries(to: Translation) -> None:
    options, stocks, seasons = to.options, len(to.stocks), len(to.seasons)
    catch, weight = to.at_age("canum.in", stocks), to.at_age("weca.in", stocks)
    is_open, allowed = np.ones(catch.shape[:3], bool), np.ones((stocks, *catch.shape[2:]), bool)
    if options["zero.catch.year.season"]:
        is_open = to.by_year("zero_catch_year_season.in", stocks, seasons) != 0
    if options["zero.catch.season.ages"]:
        allowed = to.run.array("zero_catch_season_ages.in", *allowed.shape) != 0
    given = to.run.stream("F_q_ini.in") if 1 in options["combined.catches"] else None
    for stock, species in enumerate(to.stocks):
        fished = _add_fishery(to, stock, catch[stock], is_open[stock], allowed[stock], given)
        to.add_cells("fleet_weights", fished & (weight[stock] > 0), fleet=f"{species}_fishery", weight=weight[stock])
    if given:
        to.run.close(given, strict=False)
    if any(options["calc.discard"]):
        to.notes.append(
            "calc.discard is not carried over: yield is the whole catch, with discards. The fit is the same."
        )


def _survey_rows(to: Translation, name: str, years: np.ndarray, ages: np.ndarray, catches: Stream) -> int:
    """Returns how many zeros were replaced."""
    table = catches.numbers(f"the survey {name}", len(years), 1 + len(ages))
    effort, values = table[:, :1], table[:, 1:]
    smallest = np.minimum.accumulate(np.where(values > 0, values, np.inf).min(axis=0))
    filled = np.where(values == 0, smallest, values)
    year, age = np.nonzero((filled > 0) & np.isfinite(filled) & (effort > 0))
    index = filled[year, age] / effort[year, 0]
    to.add("survey_at_age", pd.DataFrame({"fleet": name, "year": years[year], "age": ages[age], "value": index}))
    return int((values[year, age] == 0).sum())


def add_surveys(to: Translation) -> None:
    info, catches = to.run.stream("fleet_info.dat"), to.run.stream("fleet_catch.in")
    least_sd = float(info.numbers("the least CV"))
    counts = info.numbers("the number of fleets of each species", len(to.stocks), whole=True)
    start, table = info.position, info.numbers("the fleets' table", counts.sum() if counts.min() >= 0 else -1, 10)
    names, zeros = to.run.names("fleet_names.in", len(table), (*to.settings["fleets"], *to.names)), {}
    for at, (name, species, row) in enumerate(zip(names, np.repeat(to.stocks, counts).tolist(), table, strict=True)):
        first_year, last_year, _, _, first, last, plateau, power, season, groups = row.astype(int).tolist()
        if power >= first:
            cause = f"{name}: catchability that depends on stock size (the power model) cannot be imported; -1 can."
            raise InputError(info.problem(cause, start + 10 * at))
        if not (0 <= last_year - first_year < 1000 and to.ages[0] <= first <= last <= to.ages[-1]):
            raise InputError(info.problem(f"{name}: these are not usable years and ages.", start + 10 * at))
        sd_groups = info.numbers(f"the variance groups of {name}", groups, whole=True).tolist()
        zeros[name] = _survey_rows(to, name, np.arange(first_year, last_year + 1), np.arange(first, last + 1), catches)
        if (weight := to.weight_of(species, "survey")) <= 0:
            raise InputError(to.options.problem("objective.function.weight", f"{name} needs one above 0."))
        last = min(last, to.info("last age", species))
        to.settings["fleets"][name] = {
            "kind": "survey",
            "species": species,
            "season": season,
            "within": row[2:4].tolist(),
            "ages": [first, last],
            "plateau_age": int(np.clip(plateau, first, last)),
            "sd_groups": _starts(sd_groups, first, last),
            "weight": weight,
        }
        to.bound(f"{name}.sd", least_sd, HIGHEST_SD)
        to.bound(f"{name}.catchability", 1e-12, 1e4)
    to.run.close(info, strict=False)
    to.run.close(catches)
    if any(zeros.values()):
        where = listed((f"{count} in {name}" for name, count in zeros.items() if count), 40)
        to.notes.append(
            f"{sum(zeros.values())} survey values of 0 are replaced, as SMS does, by the survey's smallest value at "
            f"that age or a younger one: {where}. Blank them in survey_at_age to leave them out."
        )
