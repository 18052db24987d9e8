"""The same stock, written down another way, gives the same answer."""

import numpy as np
import pandas as pd

from tests.invariants.cases import FIRST, QUICK, SLOW
from tests.invariants.draft import LAST
from tests.invariants.invariant import invariant
from tests.invariants.reading import agree, same_estimates, series

SMALLER_UNITS = {"numbers": "individuals", "weight": "g", "biomass": "kg"}
# Written out here, so that a column whose unit a model forgot to declare is still converted.
AMOUNTS = ["weight", "spawning_weight", "catch_weight", "ration", "catch", "biomass", "numbers"]


def same_result(found, expected):
    same_estimates(found.annual, expected.annual)
    agree(found.summary["objective"], expected.summary["objective"])


@invariant(quick=QUICK, slow=SLOW)
def test_units_change_nothing(case):
    draft = case.draft.set({"units": SMALLER_UNITS})
    for name, table in draft.tables.items():
        table[table.columns.intersection(["value"] if name.startswith("indices") else AMOUNTS)] *= 1000
    for eater in (
        x for kind in ("species", "outside_predators", "predators") for x in draft.settings.get(kind, {}).values()
    ):
        curve = [(eater.get("recruitment", {}), key) for key in ("breakpoint", "ssb_unit")]
        for section, key in ((eater, "other_food"), (eater.get("growth", {}), "winf"), *curve):
            if key in section:
                section[key] *= 1000
    same_result(draft.solve(), case.result)


@invariant(quick=QUICK, slow=FIRST)
def test_the_order_of_rows_and_columns_changes_nothing(case):
    draft = case.draft
    draft.tables = {name: table.sample(frac=1, random_state=0).iloc[:, ::-1] for name, table in draft.tables.items()}
    same_result(draft.solve(), case.result)


@invariant(quick=(), slow=SLOW)
def test_the_order_of_species_and_fleets_changes_nothing(case):
    draft = case.draft
    for key in draft.settings.keys() & {"species", "fleets"}:
        draft.settings[key] = dict(reversed(draft.settings[key].items()))
    same_result(draft.solve(), case.result)


@invariant("peels", quick=QUICK, slow=FIRST)
def test_biology_may_be_given_once_or_for_each_year(case):
    once, yearly, table = case.draft, case.draft, case.draft.tables["biology"]
    once.tables["biology"] = table[table["year"] == LAST].drop(columns="year") if "year" in table else table
    yearly.tables["biology"] = once.tables["biology"].merge(pd.DataFrame({"year": case.result.study.years}), "cross")
    same_result(yearly.solve(), once.solve())


@invariant("surveys", quick=QUICK, slow=FIRST)
def test_an_observation_counts_only_in_its_own_term(case):
    draft, before = case.draft, pd.Series(case.result.summary["components"])
    draft.tables["indices"] = draft.tables["indices"].query("fleet != 'cod_biomass' or year != 2003")
    change = before - pd.Series(draft.solve().summary["components"])
    assert list(change.index[change.abs() > 1e-9]) == ["cod_biomass.index"]


@invariant("fisheries", quick=(), slow=SLOW)
def test_two_halves_of_a_fishery_remove_as_much_as_the_whole(case):
    draft = case.draft
    draft.set({"fleets.twin": draft.settings["fleets"]["seine"]})
    catch = draft.tables[case.system.catch_table]
    catch.loc[catch["fleet"] == "seine", "catch"] /= 2
    draft.add(case.system.catch_table, catch[catch["fleet"] == "seine"].assign(fleet="twin"))
    for name in [name for name in draft.values if name.startswith("seine.")]:
        draft.values[name] = case.system.halved(name, draft.values[name])
        draft.values[name.replace("seine", "twin")] = draft.values[name]
    same_estimates(draft.solve().annual, case.result.annual)


@invariant("fisheries", quick=QUICK, slow=FIRST)
def test_a_catch_of_0_is_no_fishing_and_a_blank_is_not(case):
    draft = case.draft
    catch = draft.tables[case.system.catch_table]
    catch.loc[catch["year"] < 2003, "catch"] = 0.0
    catch.loc[catch["year"] == 2003, "catch"] = np.nan
    f = series(draft.solve().annual, "f")
    assert (f.loc[:2002] == 0).all(axis=None)
    assert (f.loc[2003:] > 0).all(axis=None)
