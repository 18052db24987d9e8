"""A made-up predator and prey for the state-space model, simulated in NumPy with none of the package's equations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

FIRST_YEAR = 1985
AGES = {"cod": [1, 2, 3, 4, 5, 6], "sprat": [1, 2, 3, 4]}
PARTS = {"cod": slice(0, 6), "sprat": slice(6, 10)}
COD, SPRAT = PARTS.values()
WEIGHT = np.array([0.15, 0.7, 1.8, 3.3, 5.0, 7.0, 0.006, 0.010, 0.013, 0.015])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1, 0.2, 0.9, 1, 1])
M1 = np.array([0.2] * 6 + [0.3] * 4)
RATION = np.round(3 * WEIGHT[COD] ** 0.8, 2)
FIRST_NUMBERS = np.array([2e5, 1.5e5, 8e4, 4e4, 2e4, 1.5e4, 6e7, 2.5e7, 1e7, 7e6])
FIRST_F = {"cod": [0.05, 0.25, 0.4, 0.45, 0.45], "sprat": [0.1, 0.25, 0.3]}
CATCHABILITY = 1e-3 * np.array([0.3, 0.7, 1, 1, 1, 1, 0.5, 0.8, 1, 1])
OTHER_FOOD, SURVEY_TIME, STOMACHS, STOMACHS_EVERY = 1e6, 0.25, 200, 3
VULNERABILITY, PREFERRED_RATIO, PREFERENCE_WIDTH = 0.3, 100.0, 1.2
RECRUIT_SD, SURVIVAL_SD, F_SD, F_CORRELATION, CATCH_SD, SURVEY_SD = 0.5, 0.15, 0.12, 0.8, 0.15, 0.25

TRUE_SDS = {
    name: sd
    for x, ages in AGES.items()
    for name, sd in {
        f"{x}.process_sd[1]": RECRUIT_SD,
        f"{x}.process_sd[2-{ages[-1]}]": SURVIVAL_SD,
        f"{x}_fishery.f_sd[1-{ages[-1]}]": F_SD,
        f"{x}_fishery.sd[1-{ages[-1]}]": CATCH_SD,
        f"{x}_survey.sd[1-{ages[-1]}]": SURVEY_SD,
    }.items()
}


class World(NamedTuple):
    """A study's settings and tables, and the `truth` by species, year and age."""

    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    truth: pd.DataFrame


def _fishing(years: int, pull: float, rng: np.random.Generator) -> np.ndarray:
    columns = []
    for first in FIRST_F.values():
        apart = np.abs(np.subtract.outer(*[np.arange(len(first))] * 2))
        steps, walk = rng.multivariate_normal(0 * apart[0], F_SD**2 * F_CORRELATION**apart, years), [0.0 * apart[0]]
        for step in steps[1:]:
            walk.append((1 - pull) * walk[-1] + step)
        columns.append((first * np.exp(walk))[:, [*range(len(first)), -1]])
    return np.hstack(columns)


def _one_year(numbers: np.ndarray, f: np.ndarray, eating: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """M2, the mean numbers that it leaves, and each cod's diet with other food last."""
    off_size = np.log(WEIGHT[COD, None] / WEIGHT[SPRAT] / PREFERRED_RATIO) / PREFERENCE_WIDTH
    m2 = np.zeros(len(numbers))
    for _ in range(200 if eating else 1):
        z = f + M1 + m2
        mean = numbers * (1 - np.exp(-z)) / z
        food = np.c_[VULNERABILITY * np.exp(-(off_size**2) / 2) * (mean * WEIGHT)[SPRAT], np.full(6, OTHER_FOOD)]
        diet = food / food.sum(axis=1, keepdims=True)
        m2[SPRAT] = eating * (mean[COD] * RATION) @ diet[:, :-1] / (mean * WEIGHT)[SPRAT]
    return m2, mean, diet


def _next_numbers(survivors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    numbers = np.roll(survivors, 1)
    error = SURVIVAL_SD * rng.standard_normal(len(numbers))
    for part in PARTS.values():
        numbers[part.stop - 1] += survivors[part.stop - 1]
        numbers[part.start] = FIRST_NUMBERS[part.start]
        error[part.start] *= RECRUIT_SD / SURVIVAL_SD
    return numbers * np.exp(error)


def _settings(years: int, species: list[str]) -> dict[str, Any]:
    own = {x: {"ages": [1, AGES[x][-1]], "m1": float(M1[PARTS[x].start]), "recruitment": "constant"} for x in species}
    fleets = {f"{x}_fishery": {"species": x, "kind": "fishery"} for x in species}
    fleets |= {f"{x}_survey": {"species": x, "kind": "survey", "time": SURVEY_TIME} for x in species}
    own["cod"] |= {"f_ages": [2, 4]} | ({"other_food": OTHER_FOOD} if "sprat" in own else {})
    return {
        "format": 1,
        "title": "A predator and its prey in the state-space model (simulated)",
        "model": "state_space",
        "years": [FIRST_YEAR, FIRST_YEAR + years - 1],
        "provenance": {"simulated": "Everything. The species are made up, and this is not an assessment."},
        "species": own,
        "fleets": fleets,
        "predation": {"suitability": "lognormal" if "sprat" in own else "none"},
    }


def simulate(seed: int, years: int = 40, *, with_prey: bool = True, pull: float = 0.0) -> World:
    """`pull` draws log F back to its start by this share a year, which keeps a very long series lifelike."""
    rng, numbers, rows, stomachs = np.random.default_rng(seed), FIRST_NUMBERS, [], []
    cells = pd.DataFrame([(x, age) for x, ages in AGES.items() for age in ages], columns=["species", "age"])
    for year, f in enumerate(_fishing(years, pull, rng), FIRST_YEAR):
        m2, mean, diet = _one_year(numbers, f, with_prey)
        z, errors = f + M1 + m2, np.exp([[CATCH_SD], [SURVEY_SD]] * rng.standard_normal((2, len(f))))
        seen = {"catch": f * mean * errors[0], "value": CATCHABILITY * numbers * np.exp(-SURVEY_TIME * z) * errors[1]}
        rows.append(cells.assign(year=year, numbers=numbers, f=f, m2=m2, ssb=numbers * WEIGHT * MATURITY, **seen))
        for age, shares in enumerate(rng.multinomial(STOMACHS, diet) / STOMACHS, 1):
            foods = zip(["sprat"] * 4 + ["other"], [*AGES["sprat"], None], shares, strict=True)
            stomachs += [(year, "cod", age, *food, STOMACHS) for food in foods if year % STOMACHS_EVERY == 0]
        numbers = _next_numbers(numbers * np.exp(-z), rng)
    species = list(AGES) if with_prey else ["cod"]
    truth = pd.concat(rows, ignore_index=True).query("species in @species").sort_values("species", kind="stable")
    biology = cells.assign(weight=WEIGHT, maturity=MATURITY, ration=np.r_[RATION, [np.nan] * 4])
    tables = {
        "biology": biology if with_prey else biology[COD].drop(columns="ration"),
        "catch_at_age": truth.assign(fleet=truth["species"] + "_fishery")[["fleet", "year", "age", "catch"]],
        "indices_at_age": truth.assign(fleet=truth["species"] + "_survey")[["fleet", "year", "age", "value"]],
    }
    if with_prey:
        columns = ["year", "predator", "predator_age", "prey", "prey_age", "proportion", "sample_size"]
        tables["diet"] = pd.DataFrame(stomachs, columns=columns).astype({"prey_age": "Int64"})
    return World(_settings(years, species), tables, truth.drop(columns=["catch", "value"]))
