"""Forecasts, unfished replays and peels under every option, from forward passes."""

import jax
import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.inference.objective import Estimation
from tests.support.evaluate import evaluate, theta_of
from tests.support.worlds import Seals, Spawners

YEARS, LAGS = list(range(2001, 2009)), {"anchovy": 0, "mackerel": 1, "ling": 2}


def beverton_holt(ssb, per_recruit, unfished=1000.0, steepness=0.6):
    return 4 * steepness * unfished * ssb / (unfished * per_recruit * (1 - steepness) + ssb * (5 * steepness - 1))


@pytest.fixture(scope="module")
def three_lags():
    """Three species of 1 kg and M 0.2, with five ages from 0, 1 and 2, that are mature after the first."""
    recruitment = {"form": "beverton_holt", "steepness": 0.6}
    species = {x: {"ages": [lag, lag + 4], "m1": 0.2, "recruitment": recruitment} for x, lag in LAGS.items()}
    fleets = {f"{x}_fishery": {"species": x, "kind": "fishery"} for x in LAGS}
    biology = [(x, lag + i, 1.0, float(i > 0)) for x, lag in LAGS.items() for i in range(5)]
    tables = {
        "biology": pd.DataFrame(biology, columns=["species", "age", "weight", "maturity"]),
        "catch": pd.DataFrame(
            [(x, y, 100, 0.1) for x in fleets for y in YEARS], columns=["fleet", "year", "catch", "cv"]
        ),
    }
    settings = {"model": "catch_at_age", "years": [2001, 2008], "species": species, "fleets": fleets}
    estimation, rng = (
        Estimation.of(msm.Study(settings | {"predation": {"suitability": "none"}}, tables)),
        np.random.default_rng(0),
    )
    values = {f"{x}.unfished_recruits": 1000.0 for x in LAGS} | {
        f"{x}.recruits": rng.uniform(300, 1500, 8) for x in LAGS
    }
    theta = theta_of(estimation, values | {f"{x}.f": rng.uniform(0.2, 0.9, 8) for x in fleets})

    @jax.jit
    def run(objective):
        values, model = objective.values(theta), objective.model
        state = model.solve(values)
        forecast = model.forecast(values, state)
        last, ahead = jax.lax.scan(
            lambda x, _: forecast.step(x, 0 * forecast.f, np.zeros(3)), forecast.stock, length=200
        )
        return model.report(values, state), model.penalties(values, state), model.unfished(values, state), ahead, last

    return jax.device_get(run(estimation.objective))


PER_RECRUIT = np.exp(-0.2) / (1 - np.exp(-0.2))


def expected_recruits(ssb, lag):
    return beverton_holt(np.concatenate([np.repeat(ssb[0], lag), ssb])[: len(ssb)], PER_RECRUIT)


@pytest.mark.parametrize(("name", "lag"), LAGS.items())
def test_recruits_come_from_the_spawners_of_the_right_year(three_lags, name, lag):
    fitted, penalties, unfished, ahead, _ = three_lags
    deviations = np.log(fitted["recruits"][:, lag] / expected_recruits(fitted["ssb"][:, lag], lag))
    by_hand = np.sum((deviations + 0.18) ** 2 / 0.72 + np.log(0.6 * np.sqrt(2 * np.pi)))
    assert penalties[f"{name}.recruitment"] == pytest.approx(by_hand)
    replayed = expected_recruits(unfished["ssb"][:, lag], lag) * np.exp(deviations)
    np.testing.assert_allclose(unfished["recruits"][:, lag], replayed)
    assert unfished["recruits"][-1, lag] > 1.02 * fitted["recruits"][-1, lag]
    ssb = np.concatenate([fitted["ssb"][:, lag], ahead["ssb"][:, lag]])
    np.testing.assert_allclose(ahead["recruits"][:, lag], expected_recruits(ssb, lag)[len(YEARS) :])


def test_an_unfished_stock_settles_at_its_unfished_level(three_lags):
    *_, ahead, last = three_lags
    np.testing.assert_allclose(ahead["recruits"][-1], 1000)
    np.testing.assert_allclose(last["numbers"][4::5], 2478.8, rtol=2e-5)


@pytest.fixture(scope="module", params=[Seals, Spawners], ids=["seals", "spawners"])
def study(request):
    return request.param().study()[0]


def test_a_forecast_and_an_unfished_replay_repeat_the_fitted_dynamics(study):
    """With no fishing ever, the replay is the history; and a step from the year before gives the last year."""
    estimation = Estimation.of(study)
    unfished = {
        block.name: np.full(block.shape, 1e-300) for block in estimation.layout.blocks if block.name[-2:] == ".f"
    }

    @jax.jit
    def run(objective, theta):
        values, model = objective.values(theta), objective.model
        state = model.solve(values)
        report, forecast = model.report(values, state), model.forecast(values, state)
        before = {"numbers": state["numbers"][-2], "z": state["z"][-2], "spawned": report["ssb"][-2:-1]}
        expected = jax.numpy.stack(model.expected_recruits(values, state))[:, -1]
        year = forecast.step(before, forecast.f, jax.numpy.log(report["recruits"][-1] / expected))[1]
        return report, year, model.unfished(values, state)

    report, year, _ = run(estimation.objective, estimation.layout.start)
    assert report["solved"] and year["solved"]
    for name in ("recruits", "ssb", "catch", "eaten"):
        np.testing.assert_allclose(year[name], report[name][-1], rtol=1e-7)
    report, _, replay = run(estimation.objective, theta_of(estimation, unfished))
    np.testing.assert_allclose(replay["ssb"], report["ssb"], rtol=1e-7)


def test_nothing_after_a_peels_last_year_reaches_it(study):
    """Later data are changed, and so are later recruits: neither may move what the earlier years are judged by."""
    study = study.replace({"species.cod.recruitment.sigma": "estimate"})
    tables = {name: table.copy() for name, table in study.tables.items()}
    for table in (table for table in tables.values() if "year" in table):
        for column in {"weight", "catch", "value", "numbers", "ration", "selectivity", "proportion"} & set(table):
            table.loc[(table["year"] > 2007).to_numpy(bool), column] *= 0.7
    peel = study.peeled(2007)
    start = Estimation.of(peel).layout.values(Estimation.of(peel).layout.start)
    later = start | {"sprat.recruits": start["sprat.recruits"] * np.where(np.array(study.years) > 2007, 3, 1)}
    plain, changed = evaluate(peel, start), evaluate(study.replace(tables=tables).peeled(2007), start)
    assert np.isfinite(plain.value)
    assert changed.value == plain.value
    moved = {
        x
        for x, value in evaluate(peel, later).components.items()
        if abs(value / (plain.components[x] + 1e-99) - 1) > 1e-7 and value
    }
    assert moved <= {"sprat.recruitment", "cod.recruitment"}
    layout = Estimation.of(peel).layout
    assert not any("a50[2009]" in name for name in layout.names[layout.free])
