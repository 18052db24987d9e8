"""Two species in plain NumPy loops, written from the 2006 paper and sharing no code with the package.

It runs year by year from a known suitability, where the package sweeps whole arrays and starts from stomachs.
A subclass of `World` changes the truth.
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


class World:
    """The true system, and how it is sampled."""

    exponent, spawning_time, stomach_years = 1.0, 0.0, (2003, 2004, 2011)

    def m1(self, name, age, year):
        return SPECIES[name]["m1"]

    def full_f(self, name, year):
        return 0.3

    def selectivity(self, fleet, age, year):
        name, kind = fleet.split("_")
        a50 = SPECIES[name]["a50"]
        return logistic(age, a50, 2.0) if kind == "fishery" else logistic(age, a50 - 0.8, 1.3)

    def weight_in(self, fleet, age, year):
        return weight(fleet.split("_")[0], age, year)

    def read_as(self, name, age):
        return {age: 1.0}

    def recruits(self, name, parents, noise):
        return SPECIES[name]["recruits"] * math.exp(0.4 * noise)

    def ration(self, name, age, year):
        return ration(name, age, year)

    def demand(self, mean, year):
        """The tonnes that each predator eats."""
        return {("cod", age): mean["cod", age] * self.ration("cod", age, year) for age in SPECIES["cod"]["ages"][1:]}

    def preference(self, predator, prey):
        return preference(predator[1], prey)


def _one_year(world, numbers, f, year):
    """M2, mean numbers and each predator's diet, by iterating Eq. 11 within the year."""
    m2 = dict.fromkeys(GROUPS, 0.0)
    while True:
        z = {group: world.m1(*group, year) + f[group] + m2[group] for group in GROUPS}
        mean = {group: numbers[group] * (1 - math.exp(-z[group])) / z[group] for group in GROUPS}
        biomass = {group: mean[group] * weight(*group, year) for group in GROUPS}
        last, m2, diets = m2, dict.fromkeys(GROUPS, 0.0), {}
        for predator, demand in world.demand(mean, year).items():
            suitable = {x: world.preference(predator, x) * (biomass[x] / OTHER_FOOD) ** world.exponent for x in GROUPS}
            food = 1 + sum(suitable.values())
            diets[predator] = {prey: part / food for prey, part in suitable.items() if part}
            for prey, share in diets[predator].items():
                m2[prey] += demand * share / biomass[prey]
        if max(abs(m2[group] - last[group]) for group in GROUPS) < 1e-13:
            return m2, z, mean, diets


def _spawners(world, name, numbers, z, year):
    mature = [(name, age) for age in SPECIES[name]["ages"] if age >= 2]
    return sum(numbers[group] * math.exp(-world.spawning_time * z[group]) * weight(*group, year) for group in mature)


def _recruit(world, numbers, f, year, noise, spawned):
    """Recruits enter `numbers`. Sprat come from this year's spawners, whose survival depends on them in turn."""
    z = dict.fromkeys(GROUPS, 0.5)
    for _ in range(12 if world.spawning_time else 1):
        for name, species in SPECIES.items():
            spawned[name, year] = _spawners(world, name, numbers, z, year)
            parents = spawned[name, max(year - species["ages"][0], YEARS[0])]
            numbers[name, species["ages"][0]] = world.recruits(name, parents, noise[name])
        m2, z, mean, diets = _one_year(world, numbers, f, year)
    return m2, z, mean, diets


def share_below(edge, mean):
    return 0.5 * (1 + math.erf((edge - mean) / (0.1 * mean * math.sqrt(2))))


def _observe(world, rows, name, year, numbers, f, z, mean):
    fishery, survey, ages = f"{name}_fishery", f"{name}_survey", SPECIES[name]["ages"]
    caught = {age: f[name, age] * mean[name, age] for age in ages}
    alive = {age: numbers[name, age] * math.exp(-SURVEY_TIME * z[name, age]) for age in ages}
    seen = {age: world.selectivity(survey, age, year) * alive[age] for age in ages}
    rows["catch"].append((fishery, year, sum(n * world.weight_in(fishery, a, year) for a, n in caught.items()), 0.002))
    index = CATCHABILITY * sum(n * world.weight_in(survey, age, year) for age, n in seen.items())
    rows["indices"].append((survey, year, index, 0.002))
    for fleet, fish in [(survey, seen), (fishery, caught)] if name == "sprat" else [(survey, seen)]:
        read = {x: sum(n * world.read_as(name, age).get(x, 0) for age, n in fish.items()) for x in ages}
        rows["age_compositions"] += [(fleet, year, age, n, 1e5) for age, n in read.items()]
    if name == "sprat":
        return
    edges = [-math.inf, *COD_LENGTHS[1:], math.inf]
    for label, low, high in zip(COD_LENGTHS, edges, edges[1:], strict=False):
        means = {age: length(name, age + 0.5) for age in caught}
        fish = sum(n * (share_below(high, means[age]) - share_below(low, means[age])) for age, n in caught.items())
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


def simulate(world=None):
    """Settings, noise-free tables, and the truth as a table like at_age.csv."""
    world, spawned = world or World(), {}
    rng, rows = np.random.default_rng(7), {name: [] for name in COLUMNS}
    numbers = {
        (name, age): SPECIES[name]["recruits"] * math.exp(-0.6 * (age - (name == "cod"))) for name, age in GROUPS
    }
    for year in YEARS:
        full_f = {name: world.full_f(name, year) * math.exp(0.3 * rng.normal()) for name in SPECIES}
        f = {(name, age): full_f[name] * world.selectivity(f"{name}_fishery", age, year) for name, age in GROUPS}
        m2, z, mean, diets = _recruit(world, numbers, f, year, {name: rng.normal() for name in SPECIES}, spawned)
        rows["truth"] += [(name, year, age, *(x[name, age] for x in (numbers, f, m2))) for name, age in GROUPS]
        rows["biology"] += [
            (x, year, age, weight(x, age, year), 1.0 * (age >= 2), world.ration(x, age, year)) for x, age in GROUPS
        ]
        if year in world.stomach_years:
            rows["diet"] += [(year, *eater, *prey, share) for eater in diets for prey, share in diets[eater].items()]
        for name in SPECIES:
            _observe(world, rows, name, year, numbers, f, z, mean)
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
