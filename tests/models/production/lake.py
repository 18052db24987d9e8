"""A simulated food web, and a second implementation of the production model in plain loops.

Seals have a given biomass. Cod are modelled, eat sprat and themselves, and are eaten by seals. Nothing eats flounder.
"""

import math

import numpy as np
import pandas as pd

import msm_jax as msm

YEARS = list(range(2001, 2031))
STOCKS = ["cod", "sprat", "flounder"]
GROWTH = {"sprat": (0.5, 0.02), "seal": (0.2, 100.0), "cod": (0.2, 8.0), "flounder": (0.3, 1.0)}
M = {"cod": 0.4, "sprat": 0.7}
FLOUNDER_M1 = 0.2
SIZES = {"cod": {"sprat": (4.5, 1.0), "cod": (1.5, 1.0)}, "seal": {"cod": (4.0, 1.5), "sprat": None}}
INTAKE = {"cod": 1.0, "seal": 20.0}
TRUTH = {
    **{"cod.initial_biomass": 2e5, "cod.recruitment_scale": 3e4, "cod.feeding_level": 0.8},
    **{"sprat.initial_biomass": 1e6, "sprat.recruitment_scale": 6e5, "sprat.feeding_level": 0.9},
    **{"flounder.initial_biomass": 5e4, "flounder.recruitment_scale": 1e4, "flounder.feeding_level": 0.7},
    **{"flounder.catchability": 0.5, "cod.other_food": 1e6, "seal.other_food": 2e5},
    **{"cod.preference": [1.0, 0.5], "seal.preference": [0.3, 1.0]},
}
FOOD = ["sprat", "cod", "other"]

_rng = np.random.default_rng(1)
WEIGHT = {name: 0.3 * winf * _rng.lognormal(0, 0.1, len(YEARS)) for name, (_, winf) in GROWTH.items()}
ADULT_COD = 2.5 * WEIGHT["cod"]
INDEX = {name: _rng.lognormal(0, 0.6, len(YEARS)) for name in STOCKS}
F = {name: _rng.uniform(0.05, 0.6, len(YEARS)) for name in STOCKS}
SEALS = np.where(np.array(YEARS) < 2013, 1000.0, 3000.0) * _rng.lognormal(0, 0.05, len(YEARS))


def _anabolism(name, t):
    k, winf = GROWTH[name]
    return 3 * k * winf ** (1 / 3) * WEIGHT[name][t] ** (-1 / 3)


def _suitability(predator, prey, t):
    preference = TRUTH[f"{predator}.preference"][FOOD.index(prey)]
    if SIZES[predator][prey] is None:
        return preference
    eta, sigma = SIZES[predator][prey]
    own = ADULT_COD[t] if predator == prey else WEIGHT[predator][t]
    return preference * math.exp(-((math.log(own / WEIGHT[prey][t]) - eta) ** 2) / (2 * sigma**2))


def _run(m1, deviations, fishing):
    biomass, rows, diets = {name: TRUTH[f"{name}.initial_biomass"] for name in STOCKS}, [], []
    for t, year in enumerate(YEARS):
        m2 = dict.fromkeys(STOCKS, 0.0)
        for predator, prey in SIZES.items():
            demand = INTAKE[predator] * _anabolism(predator, t) * biomass.get(predator, SEALS[t])
            food = {name: _suitability(predator, name, t) * biomass[name] for name in prey}
            food["other"] = TRUTH[f"{predator}.other_food"] * math.exp(deviations[predator][t])
            for name in prey:
                m2[name] += demand * _suitability(predator, name, t) / sum(food.values())
            diets += [(year, predator, name, food[name] / sum(food.values()), demand) for name in FOOD]
        for name in STOCKS:
            growth = TRUTH[f"{name}.feeding_level"] * _anabolism(name, t) - 3 * GROWTH[name][0]
            f = fishing * TRUTH.get(f"{name}.catchability", 1.0) * F[name][t]
            recruits = TRUTH[f"{name}.recruitment_scale"] * INDEX[name][(t + 1) % len(YEARS)]
            rate = growth - f - m1[name] - m2[name]
            removed = m2[name] * biomass[name] * math.expm1(rate) / rate
            rows.append((name, year, biomass[name], m1[name], m2[name], removed))
            biomass[name] = biomass[name] * math.exp(rate) + recruits
    stocks = pd.DataFrame(rows, columns=["species", "year", "biomass", "m1", "m2", "removed"])
    return stocks, pd.DataFrame(diets, columns=["year", "predator", "prey", "proportion", "demand"])


DEVIATIONS = {name: _rng.normal(0, 0.3, len(YEARS)) for name in SIZES}
VALUES = TRUTH | {f"{name}.other_food_deviation": deviations for name, deviations in DEVIATIONS.items()}


def truth(fishing=1.0):
    """The stocks and the diets at `VALUES`. M1 is that of the fished history, whatever `fishing` is."""
    m1 = M | {"flounder": FLOUNDER_M1}
    for _ in range(30):
        mean_m2 = _run(m1, DEVIATIONS, 1.0)[0].groupby("species")["m2"].mean()
        m1 |= {name: M[name] - mean_m2[name] for name in M}
    return _run(m1, DEVIATIONS, fishing)


def by_year(stocks, column):
    """Years by the study's species, with 0 for seals."""
    table = stocks.pivot(index="year", columns="species", values=column)
    return table.reindex(columns=list(GROWTH), fill_value=0.0).to_numpy()


def _long(series, column):
    return pd.concat(pd.DataFrame({"species": name, "year": YEARS, column: x}) for name, x in series.items())


def study(seed=0, log_sd=0.05, stomachs=100):
    rng, (stocks, diet) = np.random.default_rng(seed), truth()
    biomass = stocks[["species", "year"]].assign(biomass=stocks["biomass"] * rng.lognormal(0, log_sd, len(stocks)))
    shares = rng.multinomial(stomachs, diet["proportion"].to_numpy().reshape(-1, len(FOOD))) / stomachs
    species = {name: {"growth": {"k": k, "winf": winf}} for name, (k, winf) in GROWTH.items()}
    for name, m in M.items():
        species[name]["m"] = m
    for name, sizes in SIZES.items():
        prey = {x: {"eta": size[0], "sigma": size[1]} if size else {} for x, size in sizes.items()}
        species[name] |= {"prey": prey, "intake": INTAKE[name]}
    species["seal"] |= {"biomass": "given", "other_food": TRUTH["seal.other_food"]}
    species["flounder"] |= {"m1": FLOUNDER_M1, "catchability": "estimate"}
    biology = _long(WEIGHT, "weight").merge(_long({"cod": ADULT_COD}, "adult_weight"), "left")
    tables = {
        "biology": biology,
        "biomass": biomass.assign(log_sd=log_sd),
        "given_biomass": _long({"seal": SEALS}, "biomass"),
        "recruitment": _long(INDEX, "index"),
        "fishing": _long(F, "f"),
        "diet": diet.drop(columns="demand").assign(proportion=shares.ravel(), sample_size=stomachs),
    }
    settings = {"model": "production", "years": [YEARS[0], YEARS[-1]], "provenance": {"simulated": "Everything."}}
    settings |= {"species": species, "predation": {"suitability": "stomachs", "other_food_sigma": 0.3}}
    return msm.Study(settings, tables)
