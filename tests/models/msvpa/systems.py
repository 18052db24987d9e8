"""A small predator and prey, simulated forward in plain NumPy with none of the package's equations."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import msm_jax as msm

YEARS = list(range(2000, 2008))
LABELS = [("cod", age) for age in range(1, 6)] + [("sprat", age) for age in range(4)]
COD, RECRUITS, PLUS = slice(0, 5), [0, 5], 4
WEIGHT = np.array([0.1, 0.6, 1.5, 3.0, 5.0, 0.003, 0.009, 0.013, 0.016])
RATION = np.array([0.4, 1.8, 4.0, 7.0, 10.0])
M1 = np.array([0.2] * 5 + [0.3] * 4)
MATURITY = np.array([0, 0.3, 1, 1, 1, 0, 0.5, 1, 1])
OTHER_FOOD = 1e5
ETA, SIGMA, MIN_RATIO = 4.5, 1.2, 8


class Truth(NamedTuple):
    """Years by seasons by groups, with rates per step. `diet` is years by seasons by cod ages by foods."""

    numbers: np.ndarray
    f: np.ndarray
    m2: np.ndarray
    catch: np.ndarray
    diet: np.ndarray


def suitability():
    size = WEIGHT[COD, None] / WEIGHT
    table = np.c_[np.exp(-((np.log(size) - ETA) ** 2) / (2 * SIGMA**2)) * (size > MIN_RATIO), np.ones(5)]
    return table / table.sum(axis=1, keepdims=True)


def one_step(numbers, f, seasons, on_mean=True):
    m2 = np.zeros(len(LABELS))
    for _ in range(200):
        z = f + M1 / seasons + m2
        mean = numbers * (1 - np.exp(-z)) / z
        met = mean if on_mean else numbers
        food = suitability() * np.r_[met * WEIGHT, OTHER_FOOD]
        m2 = (met[COD] * RATION / seasons / food.sum(axis=1)) @ suitability()[:, :-1]
    return m2, f * mean, food / food.sum(axis=1, keepdims=True), numbers * np.exp(-z)


def birthday(alive, recruits):
    numbers = np.roll(alive, 1)
    numbers[PLUS] += alive[PLUS]
    numbers[RECRUITS] = recruits
    return numbers


def simulate(seasons=1, on_mean=True, unfished=None, fishing=1.0):
    """`unfished` lists the (year, group) positions that have no catch."""
    rng = np.random.default_rng(4)
    numbers, steps = np.array([9e4, 5e4, 2e4, 1e4, 6e3, 6e7, 3e7, 1e7, 4e6]), []
    for year in range(len(YEARS)):
        annual = np.array([0.1, 0.4, 0.6, 0.6, 0.6, 0.02, 0.2, 0.3, 0.3]) * rng.uniform(0.7, 1.3) * fishing
        annual[[group for when, group in unfished or () if when == year]] = 0
        for _ in range(seasons):
            m2, catch, diet, alive = one_step(numbers, annual / seasons, seasons, on_mean)
            steps.append((numbers, annual / seasons, m2, catch, diet))
            numbers = alive
        numbers = birthday(numbers, np.array([9e4, 6e7]) * rng.lognormal(0, 0.3, 2))
    return Truth(*(np.reshape(x, (len(YEARS), seasons, *x[0].shape)) for x in zip(*steps, strict=True)))


def long(array, column):
    cells = [(*LABELS[g], YEARS[y], s + 1, array[y, s, g]) for y, s, g in np.ndindex(array.shape)]
    return pd.DataFrame(cells, columns=["species", "age", "year", "season", column])


def food_table(array, column):
    foods = [*LABELS, ("other", None)]
    cells = [(YEARS[y], s + 1, "cod", a + 1, *foods[k], array[y, s, a, k]) for y, s, a, k in np.ndindex(array.shape)]
    return pd.DataFrame(cells, columns=["year", "season", "predator", "predator_age", "prey", "prey_age", column])


def study_of(truth, form="size_ratio"):
    seasons = truth.f.shape[1]
    cod = {"ages": [1, 5], "m1": 0.2, "other_food": OTHER_FOOD, "prey": ["cod", "sprat"]}
    cod["preference"] = {"eta": ETA, "sigma": SIGMA, "min_ratio": MIN_RATIO}
    settings = {
        "model": "msvpa",
        "years": [YEARS[0], YEARS[-1]],
        "seasons": seasons,
        "species": {"cod": cod, "sprat": {"ages": [0, 3], "plus_group": False, "m1": 0.3}},
        "predation": {"suitability": form},
    }
    biology = pd.DataFrame(LABELS, columns=["species", "age"])
    tables = {
        "biology": biology.assign(weight=WEIGHT, maturity=MATURITY, ration=np.r_[RATION, [np.nan] * 4]),
        "catch_at_age": long(truth.catch, "catch"),
        "terminal_f": long(truth.f[:, -1:] * seasons, "f").drop(columns="season"),
    }
    if form == "stomachs":
        tables["diet"] = food_table(truth.diet, "proportion").query("year in (2002, 2005)")
    if form == "given":
        tables["suitability"] = food_table(suitability()[None, None], "suitability").drop(columns=["year", "season"])
    return msm.Study(settings, tables)
