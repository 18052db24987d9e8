"""The states and parameters of `state_space`, with starting values taken from the data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from msm_jax.models.parts.predation.inputs.web import predation_parameters
from msm_jax.models.state_space.inputs.rough import Rough, rough_stock
from msm_jax.models.state_space.inputs.settings import StateSpaceSettings
from msm_jax.models.state_space.inputs.sharing import Key, f_states, fleet_ages, fleet_keys, observed, process_keys
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import LEAST_SD, Parameter

MOST_SD = 10.0
MOST_CORRELATION = 0.99999
RANGE = 1e12

PROCESS_AT_ZERO = (
    "If that is the lower bound, the variance has run to zero and the process is taken as exact, which narrows the "
    "intervals. Let these ages share a variance with others, or fix it."
)
ERROR_AT_ZERO = (
    "If that is the lower bound, the variance has run to zero and the model follows these data exactly, which is "
    "seldom right. Let them share a variance with other ages or fleets (sd_groups), or fix it."
)


class Element(NamedTuple):
    """What one age asks of the parameter that it uses."""

    key: Key
    start: float
    informed: bool | np.bool_ = True


def _shared_parameter(name: str, elements: list[Element]) -> Parameter:
    labels = list(dict.fromkeys(x.key.label for x in elements))
    users = [[x for x in elements if x.key.label == label] for label in labels]
    active = np.array([any(x.informed for x in own) for own in users])
    start = np.exp([np.mean(np.log([x.start for x in own if x.informed] or [own[0].start])) for own in users])
    common = {"axes": {"ages": labels}, "active": active}
    match name.rpartition(".")[2]:
        case "catchability":
            own = {"lower": start / RANGE, "upper": start * RANGE, "log": True, "default_prior": (start, 10.0)}
        case "power":
            own = {"lower": 0.01, "upper": 10.0, "log": True, "default_prior": (1.0, 1.0)}
        case "correlation":
            own = {"lower": 1e-6, "upper": MOST_CORRELATION, "variance": True}
        case role:
            own = {"lower": LEAST_SD, "upper": MOST_SD, "log": True, "variance": True, "default_prior": (0.3, 1.5)}
            own["at_bound"] = ERROR_AT_ZERO if role == "sd" else PROCESS_AT_ZERO
    return Parameter(name, start, **common, **own)  # type: ignore[arg-type]


def _recruitment_parameters(name: str, form: str, rough: Rough) -> Iterator[Parameter]:
    recruits, ssb = np.exp(np.log(rough.numbers[:, 0]).mean()), np.median(rough.ssb) or 1.0
    starts = {
        "random_walk": {},
        "constant": {"median_recruits": recruits},
        "beverton_holt": {"recruits_per_tonne": 2 * recruits / ssb, "density_dependence": 1 / ssb},
        "ricker": {"recruits_per_tonne": np.exp(0.5) * recruits / ssb, "density_dependence": 0.5 / ssb},
        "hockey_stick": {"recruits_per_tonne": recruits / ssb, "breakpoint": ssb},
    }[form]
    advice = 'The data show no bend in the stock-recruit curve; recruitment = "constant" or "random_walk" is simpler.'
    for role, start in starts.items():
        # Outside the spawning biomasses that were seen, the breakpoint has no effect.
        lower, upper = (
            (rough.ssb.min() / 2, rough.ssb.max() * 2) if role == "breakpoint" else (start / 1e7, start * 1e7)
        )
        yield Parameter(f"{name}.{role}", start, lower, upper, log=True, default_prior=(start, 3.0), at_bound=advice)


def _fishing_parameters(name: str, settings: StateSpaceSettings, data: Data, rough: Rough) -> Iterator[Parameter]:
    fleet = settings.fleets[name]
    states, first = f_states(settings, name, fleet_ages(settings, data, name)), settings.species[fleet.species].ages[0]
    labels = list(dict.fromkeys(states.values()))
    log_f = np.log(np.clip(rough.catches[name] / rough.numbers * rough.z / -np.expm1(-rough.z), 1e-6, 2.0))
    start = [log_f[:, [age - first for age in states if states[age] == label]].mean(axis=1) for label in labels]
    yield Parameter(
        f"{name}.log_f", np.transpose(start), axes={"year": span(settings.years), "ages": labels}, random=True
    )
    if fleet.f_steps != "independent" and len(labels) > 1:
        lowest = -MOST_CORRELATION / (1 if fleet.f_steps == "ar1" else len(labels) - 1)
        advice = "If that is the upper bound, F moves alike at all ages, so selectivity is constant."
        yield Parameter(f"{name}.f_correlation", 0.5, lowest, MOST_CORRELATION, variance=True, at_bound=advice)


def _fleet_elements(name: str, settings: StateSpaceSettings, data: Data, rough: Rough) -> Iterator[Element]:
    fleet, ages, values = settings.fleets[name], fleet_ages(settings, data, name), observed(settings, data, name)
    seen = values > 0
    if fleet.by_age:
        alive = (rough.numbers * np.exp(-fleet.time * rough.z))[
            :, np.array(ages) - settings.species[fleet.species].ages[0]
        ]
    else:
        alive = (np.sum(rough.numbers * rough.weight, axis=1) if fleet.measures == "biomass" else rough.ssb)[:, None]
    ratios = values / np.maximum(alive, 1e-9)
    for role, keys in fleet_keys(settings, name, ages).items():
        for age, key in keys.items():
            column = ages.index(age)
            if role == "catchability":
                informed = seen[:, column].any()
                yield Element(key, np.median(ratios[seen[:, column], column]) if informed else 1.0, informed)
            elif role == "correlation":
                yield Element(key, 0.3, (seen[:, : column + 1].any(axis=1) & seen[:, column + 1 :].any(axis=1)).any())
            else:
                yield Element(
                    key, {"sd": 0.4, "f_sd": 0.25, "power": 1.0}[role], role == "f_sd" or seen[:, column].any()
                )


def declare(settings: StateSpaceSettings, data: Data) -> Iterator[Parameter]:
    stocks = {name: rough_stock(settings, data, name) for name in settings.species}
    elements: list[Element] = []
    states = []
    for name, species in settings.species.items():
        axes = {"year": span(settings.years), "age": span(species.ages)}
        states.append(Parameter(f"{name}.log_numbers", np.log(stocks[name].numbers), axes=axes, random=True))
        yield from _recruitment_parameters(name, species.recruitment.form, stocks[name])
        keys = process_keys(settings, name)
        elements += [Element(key, 0.7 if age == species.ages[0] else 0.2) for age, key in keys.items()]
    for name, fleet in settings.fleets.items():
        elements += _fleet_elements(name, settings, data, stocks[fleet.species])
        if fleet.kind == "fishery":
            log_f, *correlation = _fishing_parameters(name, settings, data, stocks[fleet.species])
            states.append(log_f)
            yield from correlation
    for name in dict.fromkeys(x.key.parameter for x in elements):
        yield _shared_parameter(name, [x for x in elements if x.key.parameter == name])
    biomass = {name: np.mean(stock.numbers * stock.weight, axis=0) for name, stock in stocks.items()}
    yield from predation_parameters(settings, data, biomass)
    yield from states
