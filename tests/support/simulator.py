"""Two species in plain NumPy loops, written from the 2006 paper and sharing no code with the package.

It runs year by year from a known suitability, where the package sweeps whole arrays and starts from stomachs.
"""

import math

import numpy as np
import pandas as pd

YEARS = list(range(2001, 2016))
SPECIES = {
    "sprat": {"ages": range(0, 6), "m1": 0.4, "linf": 20, "k": 0.5, "recruits": 2e7, "ration": 0.0, "a50": 1.2},
    "cod": {"ages": range(1, 9), "m1": 0.2, "linf": 100, "k": 0.2, "recruits": 8e4, "ration": 2.5, "a50": 3.0},
}
OTHER_FOOD, SURVEY_TIME, CATCHABILITY = 2e6, 0.4, 0.7
GROUPS = [(name, age) for name, species in SPECIES.items() for age in species["ages"]]
COD_LENGTHS = list(range(10, 100, 5))


def length(name, age):
    return SPECIES[name]["linf"] * (1 - math.exp(-SPECIES[name]["k"] * (age + 0.5)))


def weight(name, age, year):
    return 1e-5 * length(name, age + 0.5) ** 3 * (1 + 0.05 * math.sin(year))


def ration(name, age, year):
    return SPECIES[name]["ration"] * weight(name, age, year) * (age >= 2)


def logistic(age, a50, slope):
    return 1 / (1 + math.exp(-slope * (age - a50)))


def preference(predator_age, prey):
    name, age = prey
    if name == "sprat" and age <= 3:
        return 3 * math.exp(-((age - predator_age / 4) ** 2) / 4)
    return 2.0 * (prey == ("cod", 1) and predator_age >= 5)


def _one_year(numbers, f, year):
    """M2, mean numbers and each cod age's diet, by iterating Eq. 11 within the year."""
    m2 = dict.fromkeys(GROUPS, 0.0)
    for _ in range(100):
        z = {group: SPECIES[group[0]]["m1"] + f[group] + m2[group] for group in GROUPS}
        mean = {group: numbers[group] * (1 - math.exp(-z[group])) / z[group] for group in GROUPS}
        m2, diets = dict.fromkeys(GROUPS, 0.0), {}
        for age in SPECIES["cod"]["ages"][1:]:
            suitable = {prey: preference(age, prey) * mean[prey] * weight(*prey, year) for prey in GROUPS}
            food = OTHER_FOOD + sum(suitable.values())
            diets[age] = {prey: biomass / food for prey, biomass in suitable.items() if biomass}
            for prey in GROUPS:
                m2[prey] += mean["cod", age] * ration("cod", age, year) * preference(age, prey) / food
    return m2, z, mean, diets


def _share_below(edge, mean):
    return 0.5 * (1 + math.erf((edge - mean) / (0.1 * mean * math.sqrt(2))))


def _observe(rows, name, year, numbers, f, z, mean):
    own = [group for group in GROUPS if group[0] == name]
    caught = {age: f[name, age] * mean[name, age] for _, age in own}
    seen = {
        age: logistic(age, SPECIES[name]["a50"] - 0.8, 1.3) * numbers[name, age] * math.exp(-SURVEY_TIME * z[name, age])
        for _, age in own
    }
    rows["catch"].append((f"{name}_fishery", year, sum(n * weight(name, a, year) for a, n in caught.items()), 0.002))
    index = CATCHABILITY * sum(n * weight(name, age, year) for age, n in seen.items())
    rows["indices"].append((f"{name}_survey", year, index, 0.002))
    rows["age_compositions"] += [(f"{name}_survey", year, age, n, 1e5) for age, n in seen.items()]
    if name == "sprat":
        rows["age_compositions"] += [("sprat_fishery", year, age, n, 1e5) for age, n in caught.items()]
        return
    edges = [-math.inf, *COD_LENGTHS[1:], math.inf]
    for label, low, high in zip(COD_LENGTHS, edges, edges[1:], strict=False):
        means = {age: length(name, age + 0.5) for age in caught}
        fish = sum(n * (_share_below(high, means[age]) - _share_below(low, means[age])) for age, n in caught.items())
        rows["length_compositions"].append(("cod_fishery", year, label, fish, 1e5))


COLUMNS = {
    "biology": "species year age weight maturity ration",
    "catch": "fleet year catch cv",
    "indices": "fleet year value cv",
    "age_compositions": "fleet year age value sample_size",
    "length_compositions": "fleet year length value sample_size",
    "diet": "year predator predator_age prey prey_age proportion",
    "truth": "species year age numbers f m2",
}


def simulate():
    """Settings, noise-free tables, and the truth as a table like at_age.csv."""
    rng, rows = np.random.default_rng(7), {name: [] for name in COLUMNS}
    numbers = {
        (name, age): SPECIES[name]["recruits"] * math.exp(-0.6 * (age - (name == "cod"))) for name, age in GROUPS
    }
    for year in YEARS:
        full_f = {name: 0.3 * math.exp(0.3 * rng.normal()) for name in SPECIES}
        for name, species in SPECIES.items():
            numbers[name, species["ages"][0]] = species["recruits"] * math.exp(0.4 * rng.normal())
        f = {(name, age): full_f[name] * logistic(age, SPECIES[name]["a50"], 2.0) for name, age in GROUPS}
        m2, z, mean, diets = _one_year(numbers, f, year)
        rows["truth"] += [(name, year, age, *(x[name, age] for x in (numbers, f, m2))) for name, age in GROUPS]
        rows["biology"] += [
            (x, year, age, weight(x, age, year), 1.0 * (age >= 2), ration(x, age, year)) for x, age in GROUPS
        ]
        if year in (2003, 2004, 2011):
            rows["diet"] += [(year, "cod", age, *prey, share) for age in diets for prey, share in diets[age].items()]
        for name in SPECIES:
            _observe(rows, name, year, numbers, f, z, mean)
        older = dict.fromkeys(GROUPS, 0.0)
        for name, age in GROUPS:
            older[name, min(age + 1, SPECIES[name]["ages"][-1])] += numbers[name, age] * math.exp(-z[name, age])
        numbers = older
    tables = {name: pd.DataFrame(rows[name], columns=columns.split()) for name, columns in COLUMNS.items()}
    truth = tables.pop("truth")
    return _settings(), tables, truth


def _settings():
    species, fleets = {}, {}
    for name, one in SPECIES.items():
        growth = {"linf": one["linf"], "k": one["k"], "t0": -0.5, "cv": 0.1}
        species[name] = {"ages": [one["ages"][0], one["ages"][-1]], "m1": one["m1"], "growth": growth}
        fleets[f"{name}_fishery"] = {"species": name, "kind": "fishery"}
        fleets[f"{name}_survey"] = {"species": name, "kind": "survey", "time": SURVEY_TIME}
    species["cod"]["other_food"] = OTHER_FOOD
    title = "Simulated cod and sprat"
    return {
        "title": title,
        "model": "catch_at_age",
        "years": [YEARS[0], YEARS[-1]],
        "species": species,
        "fleets": fleets,
    }
