"""The forecast and the unfished replay, against the independent simulation."""

import jax
import numpy as np

from msm_jax.models.base import build
from tests.models.msvpa.systems import M1, MATURITY, RECRUITS, WEIGHT, birthday, one_step, simulate, study_of


def by_species(by_group):
    return np.add.reduceat(by_group, RECRUITS, axis=-1)


def test_msfor_and_the_unfished_replay():
    truth, f = simulate(2), np.array([0.9, 0.1])

    @jax.jit
    def run(model):
        state = model.solve({})
        forecast = model.forecast({}, state)
        year = forecast.step(forecast.stock, f, np.log([1.0, 2.0]))[1]
        return forecast.f, year, forecast.spawners_per_recruit(forecast.stock, 0 * f), model.unfished({}, state)

    last_f, year, per_recruit, unfished = run(build(study_of(truth)).model)

    largest = np.maximum.reduceat(truth.f[-1].sum(axis=0), RECRUITS)
    np.testing.assert_allclose(last_f, largest)
    recruits, catch = truth.numbers[:, 0, RECRUITS], 0
    numbers = birthday(one_step(truth.numbers[-1, -1], truth.f[-1, -1], 2)[-1], recruits.mean(axis=0) * [1, 2])
    np.testing.assert_allclose(year["ssb"], by_species(numbers * WEIGHT * MATURITY), rtol=1e-7)
    for season in range(2):
        _, caught, _, numbers = one_step(numbers, truth.f[-1, season] * np.repeat(f / largest, [5, 4]), 2)
        catch += by_species(caught * WEIGHT)
    np.testing.assert_allclose(year["fleet_catch"], catch, rtol=1e-7)

    sprat = np.exp(-np.cumsum(np.r_[0, (M1 + truth.m2[-1].sum(axis=0))[5:8]]))
    np.testing.assert_allclose(per_recruit[1], sprat @ (WEIGHT * MATURITY)[5:], rtol=1e-7)

    never_fished = simulate(2, fishing=0.0).numbers[:, 0]
    np.testing.assert_allclose(unfished["biomass"], by_species(never_fished * WEIGHT), rtol=1e-7)
