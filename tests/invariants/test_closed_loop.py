"""The closed loop steps and observes each model by that model's own equations."""

import numpy as np
import pandas as pd

import msm_jax as msm
from msm_jax.analysis.advice.closed_loop.truth import Truth, advise, under_rules
from msm_jax.analysis.advice.harvest import membership
from msm_jax.analysis.advice.parameter_draws import future_noise
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.diagnostics.peeling import peeled
from msm_jax.inference.objective import Estimation
from msm_jax.models.basis import AS_LAST_YEAR
from msm_jax.runtime.device_choice import using_device
from tests.invariants.cases import FIRST
from tests.invariants.draft import LAST
from tests.invariants.invariant import invariant
from tests.invariants.reading import agree, series, size_of

looping = invariant("forecast", quick=(), slow=FIRST)


@looping
def test_perfect_knowledge_gives_the_projection(case):
    stock = size_of(case.result.annual)["cod"].iloc[-1]
    rule = {"cod": {"annual_f": 0.4, "trigger": 3 * stock, "limit": 0.1 * stock}}
    loop = msm.mse(case.result, assessment="perfect", rule=rule, years=3, replicates=0, progress=False).mse_years
    forecast = case.project(rule=rule).projection
    # The loop measures depletion against no more fishing, and a model's own is against its pristine stock.
    both = loop.merge(forecast, on=["species", "year", "quantity"]).query("quantity != 'depletion'")
    assert len(both) >= 3 * 2 * 3
    agree(both["estimate_x"], both["estimate_y"])


@looping
def test_new_data_are_what_the_longer_study_predicts(case):
    with using_device("cpu"):
        fit = BaseFit.of(case.result)
        setup = fit.estimation.setup
        year = Truth(fit.estimation, fit.theta, AS_LAST_YEAR, future_noise(setup, 1, 0, 0)[0]).step(
            under_rules(setup, [])
        )
    fits, compared = case.longer.fits.query(f"year == {LAST + 1}"), 0
    for source in (x for x in setup.sources if x.kind not in ("catch", "diet", "stomachs", "diet_by_length")):
        if len(rows := fits[fits["source"] == source.name]):
            position = setup.study.species.index(source.species)
            found = year["biomass"][position] if source.kind == "biomass" else year[source.name]
            found, expected = np.ravel(found), rows["predicted"].to_numpy()
            agree(found[found > 0], expected[expected > 0], 1e-4, label=source.name)
            compared += 1
    assert compared


@invariant("forecast", "peels", quick=(), slow=FIRST)
def test_a_masked_year_changes_no_advice(case):
    """A VPA is shortened and not masked."""
    with using_device("cpu"):
        longer = BaseFit.of(case.longer)
        peel = Estimation.of(peeled(longer.study, LAST))
        position = None if peel.setup.study.years[-1] == LAST else np.int64(LAST - longer.study.years[0])
        plan, fishes = under_rules(peel.setup, []), 1.0 * membership(peel.setup)
        year = advise(peel.objective, peel.layout.start, plan, fishes, position)
    for quantity in ("biomass", "catch"):
        expected = series(case.forecast.projection, quantity).iloc[0]
        agree(pd.Series(np.asarray(year[quantity]), longer.study.species), expected, 1e-5, label=quantity)
