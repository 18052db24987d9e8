"""One simulated stock with its reference points by per-recruit sums, in NumPy and with no code of the package."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

import msm_jax as msm

YEARS, AGES, BURN_IN = np.arange(1991, 2021), np.arange(1, 8), 20
M, R0, STEEPNESS, SIGMA, A50, SLOPE = 0.25, 1e5, 0.75, 0.4, 2.8, 1.8
WEIGHT, MATURITY = 6 * (1 - np.exp(-0.3 * AGES)) ** 3, 1 / (1 + np.exp(-2.0 * (AGES - 3)))
FISHING = np.interp(YEARS, [1991, 2005, 2020], [0.1, 0.7, 0.2])
CATCH_SD, INDEX_SD, AGED = 0.05, 0.15, 150


def logistic(a50, slope):
    return 1 / (1 + np.exp(-slope * (AGES - a50)))


def older(numbers, z):
    left = numbers * np.exp(-z)
    return np.concatenate([0 * left[..., :1], left[..., :-2], left[..., -2:].sum(axis=-1, keepdims=True)], axis=-1)


class Stock:
    """F is on the most selected age. `curve` turns spawning biomass into mean recruits; by default Beverton-Holt's."""

    def __init__(self, a50=A50, slope=SLOPE, r0=R0, curve=None):
        self.selectivity, self.r0 = logistic(a50, slope) / logistic(a50, slope).max(), r0
        self.curve = curve or self.beverton_holt

    def beverton_holt(self, ssb):
        depletion = ssb / (self.r0 * self.per_recruit(0)[0])
        return 4 * STEEPNESS * self.r0 * depletion / (1 - STEEPNESS + (5 * STEEPNESS - 1) * depletion)

    def caught(self, numbers, f):
        fishing = np.multiply.outer(f, self.selectivity)
        return numbers * fishing / (M + fishing) * (1 - np.exp(-M - fishing))

    def survivorship(self, f):
        z = M + f * self.selectivity
        return np.exp(z - np.cumsum(z)) / np.where(AGES[-1] == AGES, 1 - np.exp(-z), 1)

    def per_recruit(self, f):
        return self.survivorship(f) @ (WEIGHT * MATURITY), self.caught(self.survivorship(f), f) @ WEIGHT

    def at_rest(self, f):
        """Spawning biomass and catch."""
        spawners, catch = self.per_recruit(f)
        if self.curve(spawners) <= 1:
            return 0.0, 0.0
        recruits = brentq(lambda r: self.curve(r * spawners) - r, 1, 1e9, rtol=1e-14)
        return recruits * spawners, recruits * catch

    def points(self):
        def slope(f):
            return (self.per_recruit(f + 1e-5)[1] - self.per_recruit(f - 1e-5)[1]) / 2e-5

        near = max(np.arange(0.01, 2, 0.01), key=lambda f: self.at_rest(f)[1])
        msy = minimize_scalar(
            lambda f: -self.at_rest(f)[1], bounds=(near - 0.01, near + 0.01), options={"xatol": 1e-10}
        )
        return {
            "spr": brentq(lambda f: self.per_recruit(f)[0] / self.per_recruit(0)[0] - 0.4, 0, 3),
            "f0.1": brentq(lambda f: slope(f) - 0.1 * slope(0), 0, 3),
            "fmax": brentq(slope, 0, 3),
            "msy": msy.x,
        }


def study(seed=0):
    """New recruits and new data for each seed."""
    rng, stock, past = np.random.default_rng(seed), Stock(), []
    numbers = stock.survivorship(FISHING[0]) * stock.curve(stock.at_rest(FISHING[0])[0])
    for f in [*[FISHING[0]] * BURN_IN, *FISHING]:
        past.append(numbers)
        recruits = stock.curve(numbers @ (WEIGHT * MATURITY)) * rng.lognormal(-(SIGMA**2) / 2, SIGMA)
        numbers = older(numbers, M + f * stock.selectivity) + recruits * (AGES == 1)
    numbers = np.array(past[BURN_IN:])
    caught, seen = stock.caught(numbers, FISHING), numbers * logistic(1.5, 1.5)

    def series(fleet, column, values, sd):
        return pd.DataFrame(
            {"fleet": fleet, "year": YEARS, column: values * rng.lognormal(0, sd, len(YEARS)), "log_sd": sd}
        )

    ages = [
        (fleet, year, age, count, AGED)
        for fleet, by_year in (("fishery", caught), ("survey", seen))
        for year, row in zip(YEARS, by_year, strict=True)
        for age, count in zip(AGES, rng.multinomial(AGED, row / row.sum()), strict=True)
    ]
    tables = {
        "biology": pd.DataFrame({"species": "cod", "age": AGES, "weight": WEIGHT, "maturity": MATURITY}),
        "catch": series("fishery", "catch", caught @ WEIGHT, CATCH_SD),
        "indices": series("survey", "value", 0.5 * seen @ WEIGHT, INDEX_SD),
        "age_compositions": pd.DataFrame(ages, columns=["fleet", "year", "age", "value", "sample_size"]),
    }
    recruitment = {"form": "beverton_holt", "steepness": STEEPNESS, "sigma": SIGMA}
    settings = {
        "model": "catch_at_age",
        "years": [1991, 2020],
        "provenance": {"simulated": "Everything."},
        "predation": {"suitability": "none"},
        "species": {"cod": {"ages": [1, 7], "m1": M, "recruitment": recruitment, "initial": "free"}},
        "fleets": {
            "fishery": {"species": "cod", "kind": "fishery"},
            "survey": {"species": "cod", "kind": "survey", "time": 0},
        },
    }
    return msm.Study(settings, tables)
