"""A stock's Lowestoft files as a `state_space` study, with SAM's defaults or the settings of its model.cfg."""

import pandas as pd

from msm_jax.errors import listed
from msm_jax.importers.lowestoft.assessed import FISHERY, UNITS, assessed, long_table, provenance
from msm_jax.importers.lowestoft.model_cfg import read_config
from msm_jax.importers.lowestoft.sam_keys import Keys, default_f_ages
from msm_jax.importers.lowestoft.several import ABSOLUTE, STOCK, Part, folder_name
from msm_jax.importers.lowestoft.stock import Stock


def _catch_table(stock: Stock, catch: pd.DataFrame, ages: list[int]) -> pd.DataFrame:
    name, fished = stock.matrices["catch"].path.name, catch.loc[:, ages[0] : ages[1]]
    if len(unfished := [age for age in catch if age not in fished and (catch[age] > 0).any()]):
        stock.notes.append(f"{name}: keyLogFsta gives no F at age {listed(unfished)}, so those catches are left out.")
    if zeros := int((fished == 0).to_numpy().sum()):
        advice = "If a year had no fishing at all, write 0 for each of its ages in catch_at_age."
        stock.notes.append(f"{name}: {zeros} catches of 0 are taken as unknown, as SAM takes them. {advice}")
    return long_table({"fleet": FISHERY}, catch=fished.where(fished > 0)).dropna()


def as_state_space(stock: Stock) -> Part:
    config = read_config(stock.folder)
    stock.problems += config.problems
    config.problems.clear()
    catch, biology, surveys, assumed = assessed(stock, config)
    ages, caught = catch.columns.tolist(), catch.columns[(catch > 0).any()]
    surveyed = [survey.index.columns.tolist() or ages[:1] for survey in surveys.values()]
    keys = Keys(
        config, ages, [list(range(caught[0], caught[-1] + 1)), *surveyed], ages[-1] in stock.matrices["catch"].values
    )
    weights = biology.get("catch_weight", biology.get("weight", catch))
    fishery, section = keys.fishery(), keys.species(default_f_ages(catch, weights))
    errors, *seeing = keys.observations()
    stock.problems += dict.fromkeys(config.problems)
    stock.stop_on_problems()

    fleets = {FISHERY: {"species": STOCK, "kind": "fishery", **fishery, **errors}}
    rows: dict[str, list[pd.DataFrame]] = {}
    for (name, survey), own in zip(surveys.items(), seeing, strict=True):
        if len(values := long_table({"fleet": name}, value=survey.index).dropna()):
            span, by_age = survey.index.columns[[0, -1]].tolist(), survey.index.columns[0] >= 0
            sees = {"ages": span, "time": survey.time} if by_age else {"measures": "spawning_biomass"}
            fleets[name] = {"species": STOCK, "kind": "survey", **sees, **own}
            rows.setdefault("indices_at_age" if by_age else "indices", []).append(
                values if by_age else values.drop(columns="age")
            )
    tables = {"biology": long_table({"species": STOCK}, **biology)}
    tables |= {"catch_at_age": _catch_table(stock, catch, fishery["ages"])}
    tables |= {name: pd.concat(parts, ignore_index=True) for name, parts in rows.items()}
    # The ages of F are only noted, since the provenance would go on stating them after the user has changed them.
    to_check = []
    if config.path is None:
        first, last = section["f_ages"]
        assumed.append("There is no model.cfg, so the import chose SAM's defaults.")
        to_check.append(f"F is averaged over ages {first}-{last}. For other ages, change f_ages in study.toml.")
    settings = {
        "format": 1,
        "title": f"State-space assessment of {folder_name(stock.folder)}",
        "model": "state_space",
        "years": catch.index[[0, -1]].tolist(),
        "provenance": provenance(stock, assumed, *([config.path.name] if config.path else [])),
        "species": {STOCK: section},
        "fleets": fleets,
    }
    if any(ABSOLUTE in str(fleet.get("catchability_groups")) for fleet in fleets.values()):
        settings["parameters"] = {f"shared.catchability[{ABSOLUTE}]": {"fixed": 1.0}}
    return Part(settings, tables, [UNITS, *stock.notes, *to_check])
