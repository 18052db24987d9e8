"""Simulated systems that each use several options at once, with the studies that should recover them."""

import math
from functools import cache

import numpy as np
import pandas as pd

import msm_jax as msm
from msm_jax.sheets.keys import with_changes
from tests.support.simulator import COD_LENGTHS, SPECIES, YEARS, World, length, logistic, share_below, simulate, weight

STOMACHS = 1e6


@cache
def mean_weight(group):
    return sum(weight(*group, year) for year in YEARS) / len(YEARS)


def size_ratio(predator, prey):
    return (8.0 if predator[0] == "seal" else mean_weight(predator)) / mean_weight(prey)


def temperature(year):
    return 6 + 2 * math.cos(1.3 * year)


def table(columns, rows):
    return pd.DataFrame(rows, columns=columns.split())


def study_of(settings, tables, changes):
    return msm.Study(with_changes(settings, changes), tables)


class Seals(World):
    """Lognormal preference under a type III response, with an outside predator and changes in M1 and selectivity."""

    exponent, stomach_years = 1.6, YEARS

    def m1(self, name, age, year):
        return 0.25 if name == "cod" else 0.4 + 0.3 * (2006 <= year <= 2008) * (age >= 2)

    def selectivity(self, fleet, age, year):
        if fleet == "cod_fishery":
            return logistic(age, 3.0, 2.0) * (1 - logistic(age, 7.0, 0.9))
        if fleet == "sprat_fishery" and year >= 2009:
            return logistic(age, 2.0, 1.5)
        return super().selectivity(fleet, age, year)

    def weight_in(self, fleet, age, year):
        return super().weight_in(fleet, age, year) * (1 + 0.5 / (age + 1) * (fleet == "sprat_fishery"))

    def read_as(self, name, age):
        return {age - 1: 0.1, age: 0.75, age + 1: 0.15} if name == "cod" and 1 < age < 8 else {age: 1.0}

    def ration(self, name, age, year):
        age = min(age, 7)
        return (weight(name, age + 1, min(year + 1, YEARS[-1])) - weight(name, age, year)) / 0.25

    def seals(self, year):
        return 100.0 + 20 * (year - 2001)

    def demand(self, mean, year):
        cod = {("cod", age): mean["cod", age] * self.ration("cod", age, year) for age in SPECIES["cod"]["ages"]}
        return cod | {("seal", 0): self.seals(year) * 150}

    def preference(self, predator, prey):
        if predator[0] == "seal":
            return 4.0 * (prey[0] == "cod") * math.exp(-(math.log(size_ratio(predator, prey) / 15) ** 2) / 2)
        curve = math.exp(-(math.log(size_ratio(predator, prey) / 120) ** 2) / (2 * 1.3**2))
        return {"sprat": 6.0, "cod": 2.0}[prey[0]] * curve

    def study(self):
        settings, tables, truth = simulate(self)
        diet, edges = tables["diet"], [-math.inf, *COD_LENGTHS[1:], math.inf]
        by_species = diet[diet["year"] > 2005].groupby(["year", "predator", "predator_age", "prey"], as_index=False)
        tables["diet"] = pd.concat([diet[diet["year"] <= 2005], by_species["proportion"].sum()])
        tables["diet"]["sample_size"] = STOMACHS
        tables["biology"] = tables["biology"].drop(columns="ration")
        tables["outside_predators"] = table(
            "predator year numbers ration weight", [("seal", year, self.seals(year), 150, 8.0) for year in YEARS]
        )
        tables["fleet_weights"] = table(
            "fleet year age weight",
            [("sprat_fishery", y, a, self.weight_in("sprat_fishery", a, y)) for y in YEARS for a in range(6)],
        )
        tables["ageing_error"] = table(
            "species age read_age probability",
            [("cod", age, *read) for age in range(1, 9) for read in self.read_as("cod", age).items()],
        )
        below = {age: [share_below(edge, length("cod", age + 0.5)) for edge in edges] for age in range(1, 9)}
        tables["age_length"] = table(
            "species age length probability",
            [("cod", age, x, 100 * p) for age in below for x, p in zip(COD_LENGTHS, np.diff(below[age]), strict=True)],
        )
        changes = {
            "predation": {"suitability": "lognormal", "response": "type_3", "exponent": "estimate"},
            "outside_predators.seal.other_food": settings["species"]["cod"]["other_food"],
            "species.cod.growth": None,
            "species.cod.estimate_m1": True,
            "species.cod.ration": {"form": "growth", "efficiency": 0.25},
            "species.sprat.m1_terms.bloom": {"form": "extra", "years": [2006, 2008], "ages": [2, 5]},
            "fleets.cod_fishery.selectivity": "double_logistic",
            "fleets.sprat_fishery.selectivity.blocks": [2009],
        }
        return study_of(settings, tables, changes), truth


class Spawners(World):
    """Stock-recruit curves, gamma preference, a warming sea, and selectivity that is free, given or drifting."""

    spawning_time, stomach_years = 0.3, YEARS
    free = (0.05, 0.4, 1.1, 1.0, 1.0, 1.0)

    def m1(self, name, age, year):
        if name == "cod":
            return 0.3 if age <= 2 else 0.2
        return 0.4 * math.exp(0.08 * (temperature(year) - 6))

    def full_f(self, name, year):
        return 0.9 if 2004 <= year <= 2009 else 0.1

    def selectivity(self, fleet, age, year):
        if fleet == "cod_fishery":
            return logistic(age, 3.0 + 0.05 * (year - 2001), 2.0)
        if fleet == "sprat_survey":
            return (0.3 if year < 2008 else 0.6) if age == 0 else 1.2
        return self.free[age] if fleet == "sprat_fishery" else super().selectivity(fleet, age, year)

    def recruits(self, name, parents, noise):
        expected = 3e7 * parents / (1e5 + parents) if name == "sprat" else 1.5 * parents * math.exp(-parents / 2e5)
        return expected * math.exp(0.005 * noise)

    def ration(self, name, age, year):
        grams = 1000 * weight(name, age, year)
        return 0.01 * grams**0.8 * math.exp(0.07 * temperature(year)) * 365 * (age >= 2) / 1000

    def preference(self, predator, prey):
        relative = (150 / size_ratio(predator, prey)) ** (1 / 3)
        return 3.0 * (prey[0] == "sprat") * relative**7 * math.exp(-7 * (relative - 1))

    def study(self):
        settings, tables, truth = simulate(self)
        pooled = tables["diet"].query("2003 <= year <= 2010").drop(columns="year")
        pooled = pooled.groupby(["predator", "predator_age", "prey", "prey_age"], as_index=False).mean()
        tables["diet"] = pooled.assign(sample_size=STOMACHS)
        days = 365.0 * (tables["biology"]["age"] >= 2)
        tables["biology"] = tables["biology"].drop(columns="ration").assign(foraging_days=days)
        series = [(name, y, temperature(y) - mean) for name, mean in (("temperature", 0), ("warmth", 6)) for y in YEARS]
        tables["covariates"] = table("covariate year value", series)
        tables["selectivity"] = table(
            "fleet year age selectivity",
            [("sprat_survey", y, a, self.selectivity("sprat_survey", a, y)) for y in (2001, 2008) for a in range(6)],
        )
        appetite = {"form": "exponential", "rate": 0.07}
        changes = {
            "predation": {"suitability": "gamma", "diet_years": [2003, 2010]},
            "species.cod.ration": {"form": "bioenergetics", "ca": 0.01, "cb": -0.2, "temperature": appetite},
            "species.cod.m1_terms.young.ages": [1, 2],
            "species.sprat.m1_terms.warmth": {"form": "covariate", "covariate": "warmth"},
            "fleets.sprat_fishery.selectivity": {"form": "free", "flat_from": 3},
            "fleets.sprat_survey.selectivity": "given",
            "fleets.cod_fishery.selectivity.walk_sd": 0.1,
        }
        for name, form in (("sprat", "beverton_holt"), ("cod", "ricker")):
            changes[f"species.{name}.recruitment"] = {"form": form, "sigma": 0.02}
            changes |= {f"species.{name}.initial": "free", f"species.{name}.spawning_time": self.spawning_time}
        return study_of(settings, tables, changes), truth


def overdispersed(frame, by, column, size, effective, rng):
    """Dirichlet-multinomial samples of `size`, each as variable as a multinomial one of `effective`."""

    def draw(expected):
        shares = rng.dirichlet(expected / expected.sum() * size * (effective - 1) / (size - effective) + 1e-12)
        return rng.multinomial(size, shares) / size

    return frame.assign(**{column: frame.groupby(by)[column].transform(draw)}, sample_size=size)


class Noisy(World):
    """The plain system, with ages and stomachs that vary more than their sample sizes imply."""

    stomach_years = YEARS

    def preference(self, predator, prey):
        return super().preference(predator, prey) * (prey[0] == "sprat")

    def study(self):
        settings, tables, truth = simulate(self)
        rng, stomach = np.random.default_rng(3), ["year", "predator", "predator_age"]
        other = (1 - tables["diet"].groupby(stomach)["proportion"].sum()).reset_index().assign(prey="other")
        diet = pd.concat([tables["diet"], other], ignore_index=True)
        tables["diet"] = overdispersed(diet, stomach, "proportion", 4000, 1000, rng)
        ages = tables["age_compositions"]
        surveyed = ages["fleet"] == "cod_survey"
        noisy = overdispersed(ages[surveyed], "year", "value", 2000, 200, rng)
        tables["age_compositions"] = pd.concat([ages[~surveyed], noisy])
        changes = {
            "predation": {"suitability": "free", "diet_likelihood": "dirichlet_multinomial"},
            "fleets.cod_survey.compositions": "dirichlet_multinomial",
            "fleets.sprat_survey.compositions": "dirichlet_multinomial",
        }
        return study_of(settings, tables, changes), truth
