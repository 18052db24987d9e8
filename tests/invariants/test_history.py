"""A result's tables agree with each other, and with sums over its study's biology."""

import numpy as np

from tests.invariants.invariant import invariant
from tests.invariants.reading import agree, alive_at, eaten, fish, own, series, total
from tests.invariants.systems.base import COUNTING_TIME


def predicted(result, fleet):
    return result.fits[result.fits["source"] == f"{fleet}.index"].set_index("year")["predicted"]


@invariant()
def test_every_estimate_is_a_number_and_every_row_is_counted(case):
    result = case.result
    assert (result.annual["estimate"] >= 0).all()
    assert (result.at_age[["numbers", "f", "m1", "m2"]] >= 0).all(axis=None)
    agree(result.summary["objective"], sum(result.summary["components"].values()))
    for name, rows in result.summary["rows"].items():
        assert rows["used"] + sum(rows["left_out"].values()) == len(case.draft.tables[name])


@invariant("ages")
def test_cohorts_lose_only_their_deaths(case):
    at_age = case.result.at_age
    for (name, *_), rows in at_age.groupby(at_age.columns.intersection(["species", "sex"]).tolist()):
        numbers, f, m1, m2 = (
            rows.pivot(index="year", columns="age", values=x).values for x in ("numbers", "f", "m1", "m2")
        )
        left = numbers * np.exp(-f - m1 - m2)
        left[:, -2] += left[:, -1] * case.setting(name, "plus_group", True)
        # A model with one year is a steady state, which follows on from itself.
        before, after = (left[:-1], numbers[1:]) if len(numbers) > 1 else (left, numbers)
        if "process_error" in rows:
            after = after / np.exp(rows.pivot(index="year", columns="age", values="process_error").values[1:])
        agree(after[:, 1:], before[:, :-1], label=name)


@invariant("ages")
def test_annual_sums_the_ages(case):
    rows, annual = fish(case.result), case.result.annual
    time = rows["species"].map(lambda name: case.setting(name, "spawning_time", 0.0))
    youngest = rows["age"] == rows.groupby("species")["age"].transform("min")
    entering = rows["season"] == rows["species"].map(lambda name: case.setting(name, "recruit_season", 1))
    expected = {
        "recruits": total(rows, rows["numbers"] * youngest * entering),
        "biomass": total(rows, alive_at(rows, 0) * rows["weight"]),
        "ssb": total(rows, alive_at(rows, time) * own(rows, "spawning_weight") * rows["maturity"]),
        "m2": case.system.lost(case.result) / total(rows, rows["mean"] * rows["weight"] / rows["steps"]),
    }
    for quantity, values in expected.items():
        agree(series(annual, quantity), values, label=quantity)


@invariant("ages")
def test_annual_f_is_the_mean_over_f_ages_or_else_the_largest(case):
    for name, rows in case.result.at_age.groupby("species"):
        ages = case.setting(name, "f_ages")
        f = (rows[rows["age"].between(*ages)] if ages else rows).groupby("year")["f"]
        agree(series(case.result.annual, "f")[name], f.mean() if ages else f.max())


@invariant()
def test_catch_is_f_times_the_mean_stock(case):
    agree(series(case.result.annual, "catch"), case.system.caught(case.result))


@invariant()
def test_landings_are_the_landed_share_of_the_catch(case):
    if "discards" not in case.options:
        assert "landings" not in set(case.result.annual["quantity"])
        return
    rows = fish(case.result)
    cod = rows["species"] == "cod"
    young, older = cod & (rows["age"] == 1), cod & (rows["age"] == 2)
    share = np.select([young & (rows["year"] == 2003), young, older], [0.05, 0.2, 0.7], 1)
    landed = rows["f"] * rows["mean"] * share * rows["weight"].mask(older, 0.6)
    agree(series(case.result.annual, "landings"), total(rows, landed))


@invariant("fisheries")
def test_the_fisheries_catches_sum_to_the_annual_catch(case):
    """They are the predicted catches where the model fits them, and else the known ones."""
    study, rows = case.result.study, case.system.fisheries_catches(case.result)
    if rows.empty:
        rows = study.tables["catch"].rename(columns={"catch": "predicted"})
        rows["species"] = rows["fleet"].map(lambda name: study.settings["fleets"][name]["species"])
    agree(series(case.result.annual, "catch"), total(rows, rows["predicted"]))


@invariant()
def test_consumption_sums_to_what_is_eaten(case):
    annual = series(case.result.annual, "eaten")
    assert (annual["sprat"] > 0).all() if case.has_predation else case.result.consumption.empty
    agree(eaten(case.result, "prey").reindex_like(annual).fillna(0), annual)


@invariant()
def test_prey_lose_what_predators_eat(case):
    lost = case.system.lost(case.result)
    agree(eaten(case.result, "prey").reindex_like(lost).fillna(0), lost)


@invariant()
def test_predators_eat_their_ration(case):
    """In prey and other food together. Without predation, nothing has an M2."""
    if case.has_predation:
        agree(eaten(case.result, "predator"), case.system.demand(case.result))
    else:
        agree(series(case.result.annual, "m2"), 0)


@invariant("surveys")
def test_a_survey_with_a_catchability_of_1_sees_what_is_reported(case):
    for name in case.result.study.species:
        for survey, quantity in (("spawners", "ssb"), ("biomass", "biomass")):
            reported = series(case.result.annual, quantity)[name]
            agree(predicted(case.result, f"{name}_{survey}"), reported, label=f"{quantity} of {name}")


@invariant("surveys")
def test_a_survey_sees_the_survivors_at_its_time(case):
    rows = fish(case.result)
    for name, numbers in total(rows, alive_at(rows, COUNTING_TIME)).items():
        agree(predicted(case.result, f"{name}_numbers"), numbers, label=name)
