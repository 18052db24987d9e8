"""One stock with random recruits and a wandering selectivity, simulated in NumPy with no code of the package."""

import numpy as np
import pandas as pd

import msm_jax as msm

AGES = np.arange(1, 7)
WEIGHT, MATURITY = 0.1 * AGES**1.5, np.array([0, 0.3, 0.8, 1, 1, 1])
M, MEAN_RECRUITS, CATCHABILITY = 0.25, 1e5, 0.5
CATCH_SD, INDEX_SD, SAMPLE_SIZE = 0.03, 0.15, 200
TRUE_SDS = {"cod.recruitment_sigma": 0.6, "trawl.walk_sd": 0.1}


def _logistic(a50: np.ndarray | float, slope: np.ndarray | float) -> np.ndarray:
    return 1 / (1 + np.exp(-np.asarray(slope)[..., None] * (AGES - np.asarray(a50)[..., None])))


def _numbers(z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    sigma, numbers = TRUE_SDS["cod.recruitment_sigma"], np.zeros_like(z)
    settled = MEAN_RECRUITS * np.exp(z[0] - np.cumsum(z[0]))
    settled[-1] /= 1 - np.exp(-z[0, -1])
    numbers[0] = settled * rng.lognormal(-(sigma**2) / 2, sigma, len(AGES))
    for year in range(1, len(z)):
        survivors = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year] = [MEAN_RECRUITS * rng.lognormal(-(sigma**2) / 2, sigma), *survivors[:-2], survivors[-2:].sum()]
    return numbers


def simulate(seed: int, years: int = 25, *, walk: bool = True) -> tuple[msm.Study, np.ndarray]:
    """A study with every deviation and error drawn afresh, and its true spawning biomass by year."""
    rng, calendar = np.random.default_rng(seed), np.arange(1991, 1991 + years)
    steps = rng.normal(0, walk * TRUE_SDS["trawl.walk_sd"], (2, years)) * (calendar > calendar[0])
    a50, log_slope = np.array([[2.5], [0.6]]) + steps.cumsum(axis=1)
    f = (0.2 + 0.4 * np.sin(np.linspace(0, np.pi, years)))[:, None] * _logistic(a50, np.exp(log_slope))
    numbers = _numbers(f + M, rng)
    fish = {"trawl": numbers * f / (f + M) * (1 - np.exp(-f - M)), "survey": numbers * _logistic(1.5, 1.5)}
    catch = fish["trawl"] @ WEIGHT * rng.lognormal(0, CATCH_SD, years)
    index = CATCHABILITY * fish["survey"] @ WEIGHT * rng.lognormal(0, INDEX_SD, years)
    ages = [
        (fleet, year, age, count, SAMPLE_SIZE)
        for fleet, by_year in fish.items()
        for year, own in zip(calendar, by_year, strict=True)
        for age, count in zip(AGES, rng.multinomial(SAMPLE_SIZE, own / own.sum()), strict=True)
    ]
    tables = {
        "biology": pd.DataFrame({"species": "cod", "age": AGES, "weight": WEIGHT, "maturity": MATURITY}),
        "catch": pd.DataFrame({"fleet": "trawl", "year": calendar, "catch": catch, "log_sd": CATCH_SD}),
        "indices": pd.DataFrame({"fleet": "survey", "year": calendar, "value": index, "log_sd": INDEX_SD}),
        "age_compositions": pd.DataFrame(ages, columns=["fleet", "year", "age", "value", "sample_size"]),
    }
    selectivity = {"walk_sd": "estimate"} if walk else {}
    settings = {
        "title": "A simulated stock with random effects",
        "provenance": {"simulated": "All of the data."},
        "model": "catch_at_age",
        "years": [int(calendar[0]), int(calendar[-1])],
        "random_effects": True,
        "predation": {"suitability": "none"},
        "species": {"cod": {"ages": [1, 6], "m1": M}},
        "fleets": {
            "trawl": {"species": "cod", "kind": "fishery", "selectivity": selectivity},
            "survey": {"species": "cod", "kind": "survey"},
        },
    }
    return msm.Study(settings, tables), numbers @ (WEIGHT * MATURITY)
