"""Every kind of target, mixed, on every model. The targets are what a NumPy forecast gives at known F."""

from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from tests.invariants.draft import LAST
from tests.invariants.reading import agree, series, size_of
from tests.invariants.systems.base import LATE_SPAWNING
from tests.support.numpy_forecast import AVERAGED, LANDED_SHARE, SPECIES, AgeForecast, BiomassForecast

KINDS = ["catch", "f", "ssb", "landings", "catch_change", "rule", "f_multiplier", "ssb_change"]
# Sprat take them in another order, so that different kinds meet in one year.
ORDERS = [KINDS, [*KINDS[4:], *KINDS[:4]]]
F = np.array([[0.3, 0.25], [0.15, 0.4], [0.5, 0.2], [0.25, 0.6], [0.4, 0.3], [0.2, 0.1], [0.35, 0.45], [0.1, 0.3]])
YEARS = list(range(LAST + 1, LAST + 1 + len(F)))
LANDED_WEIGHT = np.array([0.2, 0.8, 1.7, 3.1, 5.2])

OTHERS = ["catch_at_age-late", "state_space", "msvpa", "seasonal", "functional_response", "production"]
each_model = pytest.mark.parametrize(
    "name", ["catch_at_age", *(pytest.param(x, marks=pytest.mark.long) for x in OTHERS)]
)


@cache
def solved(name):
    model, _, late = name.partition("-")
    draft = import_module(f"tests.invariants.systems.{model}").SYSTEM.draft().set(LATE_SPAWNING if late else {})
    if model == "production":
        return (result := draft.solve()), BiomassForecast(result)
    ages = np.arange(5) + draft.settings["species"]["cod"]["ages"][0]
    owner = {"species": "cod"} if model == "msvpa" else {"fleet": "trawl"}
    draft.add("landed", pd.DataFrame({**owner, "age": ages, "share": LANDED_SHARE, "weight": LANDED_WEIGHT}))
    return (result := draft.solve()), AgeForecast(result, LANDED_WEIGHT)


def rows_for(result, forecast, late):
    """The plan that should lead to `F`, and the years that it should give."""
    stocks, years, rows = [forecast.start], [], []
    for f in [*F, F[-1]]:
        stock, year = forecast.year(stocks[-1], f)
        stocks, years = [*stocks, stock], [*years, year]
    past = {"catch": series(result.annual, "catch"), "ssb": size_of(result.annual), "f": series(result.annual, "f")}
    past = {name: table.loc[LAST, SPECIES].to_numpy() for name, table in past.items()}
    for at, (before, year, after) in enumerate(zip([past, *years], years, years[1:], strict=False)):
        for i, kind in enumerate(order[at] for order in ORDERS):
            ssb, earlier = (year["ssb"][i], before["ssb"][i]) if late else (after["ssb"][i], year["ssb"][i])
            values = {x: year[x][i] for x in ("f", "catch", "landings")} | {"ssb": ssb, "ssb_change": ssb / earlier - 1}
            values |= {
                "catch_change": year["catch"][i] / before["catch"][i] - 1,
                "f_multiplier": F[at, i] / past["f"][i],
            }
            row = {"option": "mixed", "fleet": SPECIES[i], "year": YEARS[at], "target": kind}
            if kind == "rule":
                # A quarter of the way from the limit to the trigger, as read at the full F.
                read = forecast.year(stocks[at], F[at] * np.where(np.arange(2) == i, 4, 1))[1]["ssb"][i]
                row |= {"value": 4 * F[at, i], "trigger": 2.5 * read, "limit": 0.5 * read}
            rows.append({"value": values.get(kind)} | row)
    return rows, years


@cache
def run(name):
    """Beside the mixed option, one for each way in which a target can be out of reach."""
    (result, forecast), first = solved(name), {"fleet": "cod", "year": YEARS[0]}
    rows, years = rows_for(result, forecast, name.endswith("late"))
    rows += [first | {"option": x, "target": x, "value": 1e9} for x in ("catch", "ssb")]
    rows += [first | {"option": x, "target": "f", "value": 0, "year": YEARS[1]} for x in ("catch", "ssb")]
    return msm.project(result, plans=rows, average_years=AVERAGED, draws=0, progress=False), years


@each_model
def test_mixed_targets_lead_back_to_the_f_that_made_them(name):
    found, years = run(name)
    table = found.catch_options.query("option == 'mixed'")
    agree(size_of(table)[SPECIES], [year["ssb"] for year in years], 1e-6, "ssb")
    for quantity in ("f", "catch", "eaten", *["landings"] * (name != "production")):
        agree(series(table, quantity)[SPECIES], [year[quantity] for year in years[:-1]], 1e-6, quantity)
    assert series(table, "eaten")["sprat"].min() > 0
    assert (found.catch_options_plan.query("option == 'mixed'")["met"] == 1).all()
    if name != "production":
        numbers = found.catch_options_at_age.query("option == 'mixed'")["estimate"]
        agree(numbers, np.ravel([year["numbers"] for year in years]), 1e-6, "numbers")


@each_model
def test_a_target_out_of_reach_says_so_and_comes_as_near_as_it_can(name):
    found, _ = run(name)
    for option, f in (("catch", 5), ("ssb", 0)):
        assert any(f"'{option}': the target {option} of cod cannot be met in {YEARS[0]}" in x for x in found.warnings)
        agree(series(found.catch_options.query("option == @option"), "f").loc[YEARS[0], "cod"], f)
    missed = found.catch_options_plan.query("met < 1")
    assert missed[["option", "species", "year"]].to_numpy().tolist() == [[x, "cod", YEARS[0]] for x in ("catch", "ssb")]
