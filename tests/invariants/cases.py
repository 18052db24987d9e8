"""The cases that every invariant runs on.

A new option is one line in its model's `OPTIONS`, in `systems/`, or one `Case` here. A new model is one line in
`MODELS`, which names the module with its small study.

Compiling a case is what costs time, so the quick tests check the past of the `FIRST` case of each model, and the future
of one. The slow tests check the past of `EVERY` case, and all the rest on the first cases. With
MSM_JAX_EVERY_INVARIANT=1, they run all that is left: do that after changing a model.
"""

import os

from tests.invariants.case import Case, spread
from tests.invariants.systems import (
    catch_at_age,
    functional_response,
    msvpa,
    production,
    pseudocohort,
    seasonal,
    state_space,
)
from tests.invariants.systems.base import discards

MODELS = [
    catch_at_age,
    msvpa,
    pseudocohort,
    production,
    functional_response,
    state_space,
    seasonal,
]

MEAN_M2 = dict.fromkeys(
    ["a_forecast_repeats_a_known_year"], "M1 is M less the mean M2 of all years, so one more year changes the past."
)
SHORT_STEPS = dict.fromkeys(
    [
        "cohorts_lose_only_their_deaths",
        "annual_sums_the_ages",
        "catch_is_f_times_the_mean_stock",
        "prey_lose_what_predators_eat",
        "predators_eat_their_ration",
        "a_survey_sees_the_survivors_at_its_time",
    ],
    "Fish recruit, grow and age at every step, and the tables hold only whole years.",
) | {"a_forecast_repeats_a_known_year": "The past spreads its catch evenly over the year, and a forecast its F."}

SPREADS = [spread(model) for model in MODELS]
EVERY = [
    *(case for cases in SPREADS for case in cases),
    Case(catch_at_age, drifting=catch_at_age.DRIFTING, two_sexes=catch_at_age.two_sexes, discards=discards),
    Case(state_space, discards=discards),
    Case(production, total_m=production.TOTAL_M, breaks=MEAN_M2),
    Case(production, crowded={"density_dependence": 0.2}),
    Case(catch_at_age, segmented={"species.cod.recruitment": "segmented"}),
    Case(functional_response, quarters={"steps_per_year": 4}, breaks=SHORT_STEPS),
    Case(seasonal, sms=seasonal.SMS, breaks=seasonal.SMS_BREAKS),
]
FIRST = [cases[0] for cases in SPREADS]
QUICK = FIRST[:1]
SLOW = EVERY if os.environ.get("MSM_JAX_EVERY_INVARIANT") else FIRST
