"""A simulated flounder of two sexes that eats its own young, a herring of one sex, and seals of given numbers.

Plain loops that share no code with the package. The data have no noise.
"""

import numpy as np
import pandas as pd

import msm_jax as msm

YEARS = list(range(2001, 2017))
SEXES = ("female", "male")
AGES = {"flounder": range(1, 7), "herring": range(1, 5), "seal": range(1, 3)}
GROUPS = [(x, sex, age) for x in AGES for sex in (["both"] if x == "herring" else SEXES) for age in AGES[x]]
FEMALE_SHARE, OTHER_FOOD, SPAWNING, SURVEY_TIME = 0.45, 4e5, 0.25, 0.5
MEAN_RECRUITS = {"flounder": 2e5, "herring": 4e6}
M1 = {("flounder", "female"): 0.2, ("flounder", "male"): 0.32, ("herring", "both"): 0.3}
M1 |= {("seal", sex): 0.1 for sex in SEXES}
# Each fleet's species, and the a50 and slope of each sex.
FLEETS = {
    "trawl": ("flounder", {"female": (3.0, 1.6), "male": (3.6, 1.3)}),
    "groundfish": ("flounder", {"female": (1.6, 1.8), "male": (1.9, 1.5)}),
    "seine": ("herring", {"both": (2.0, 2.0)}),
    "acoustic": ("herring", {"both": (1.2, 2.5)}),
}
FISHERIES = ("trawl", "seine")
_rng = np.random.default_rng(5)
RECRUITS = {x: mean * np.exp(0.4 * _rng.standard_normal(len(YEARS))) for x, mean in MEAN_RECRUITS.items()}
F = {x: 0.25 * np.exp(0.3 * _rng.standard_normal(len(YEARS))) for x in FISHERIES}


def weight(species, sex, age):
    if species == "seal":
        return {"female": 40, "male": 70}[sex] * age
    return {"female": 0.08, "male": 0.06, "both": 0.015}[sex] * age ** (1.8 if species == "flounder" else 1.2)


def maturity(age):
    return min(1, 0.3 * (age - 1))


def ration(species, sex, age):
    return weight(species, sex, age) * {"flounder": 2.0 + 0.5 * (sex == "male"), "herring": 0, "seal": 12}[species]


def suitability(eater, food):
    """Against 1 for other food."""
    if eater[0] == "flounder" and eater[2] >= 3 and food[0] == "herring" and food[2] <= 2:
        return 0.9 if eater[1] == "female" else 0.5
    if eater[0] == "flounder" and eater[2] >= 4 and food[0] == "flounder" and food[2] == 1:
        return 0.6 if food[1] == "male" else 0.3
    return 0.8 * (eater[0] == "seal" and food[0] == "flounder" and food[2] <= 3) * (1 + (eater[1] == "male"))


def selectivity(fleet):
    species, curves = FLEETS[fleet]
    return np.array([1 / (1 + np.exp(-curves[s][1] * (a - curves[s][0]))) if x == species else 0 for x, s, a in GROUPS])


WEIGHT, RATION = (np.array([of(*group) for group in GROUPS]) for of in (weight, ration))
SUITABILITY = np.array([[suitability(eater, food) for food in GROUPS] for eater in GROUPS])


def share(sex):
    return {"female": FEMALE_SHARE, "male": 1 - FEMALE_SHARE, "both": 1}[sex]


def seals(sex, age, year):
    return (3 if sex == "female" else 2) / age * (1 + 0.05 * (min(year, YEARS[-1]) - YEARS[0]))


def first_numbers(species, sex, age):
    m1 = M1[species, sex]
    plus = 1 - np.exp(-m1) if age == AGES[species][-1] else 1
    return 0.8 * MEAN_RECRUITS.get(species, 0) * share(sex) * np.exp(-m1 * (age - 1)) / plus


def simulate(more_years=(), more_recruits=None):
    """A row for each group and year, and the diets. Further years have the last F and these recruits."""
    numbers, rows, diets = np.array([first_numbers(*group) for group in GROUPS]), [], []
    for at, year in enumerate([*YEARS, *more_years]):
        for i, (species, sex, age) in enumerate(GROUPS):
            if species == "seal":
                numbers[i] = seals(sex, age, year)
            elif age == 1:
                numbers[i] = share(sex) * (RECRUITS[species][at] if year in YEARS else more_recruits[species])
        f = sum(F[fleet][min(at, len(YEARS) - 1)] * selectivity(fleet) for fleet in FISHERIES)
        m2 = np.zeros(len(GROUPS))
        for _ in range(200):
            z = f + m2 + [M1[group[:2]] for group in GROUPS]
            mean = numbers * (1 - np.exp(-z)) / z
            food = SUITABILITY @ (mean * WEIGHT) + OTHER_FOOD
            m2 = (mean * RATION / food) @ SUITABILITY
        diets.append(SUITABILITY * mean * WEIGHT / food[:, None])
        groups = pd.DataFrame(GROUPS, columns=["species", "sex", "age"])
        rows.append(groups.assign(year=year, numbers=numbers, f=f, m2=m2, z=z, mean=mean, weight=WEIGHT))
        survivors, numbers = numbers * np.exp(-z), np.zeros(len(GROUPS))
        for i, (species, _, age) in enumerate(GROUPS):
            numbers[i + (age < AGES[species][-1])] += survivors[i]
    return pd.concat(rows, ignore_index=True), diets


def ssb(truth):
    spawners = truth["numbers"] * np.exp(-SPAWNING * truth["z"]) * truth["weight"] * truth["age"].map(maturity)
    return (spawners * (truth["sex"] != "male")).groupby([truth["species"], truth["year"]]).sum().rename("truth")


def _observed(truth):
    """The trawl's ages are joint, and the survey's are by sex in odd years and pooled in even ones."""
    catch, indices, ages = [], [], []
    for fleet, (species, _) in FLEETS.items():
        for at, (year, rows) in enumerate(truth.groupby("year")):
            alive = F[fleet][at] * rows["mean"] if fleet in F else rows["numbers"] * np.exp(-SURVEY_TIME * rows["z"])
            seen = rows.assign(fleet=fleet, value=alive * selectivity(fleet), sample_size=5e3)
            total = {"fleet": fleet, "year": year, "log_sd": 0.01}
            tonnes = seen["value"] @ WEIGHT
            catch.append(total | {"catch": tonnes}) if fleet in F else indices.append(total | {"value": tonnes})
            seen = seen.loc[seen["species"] == species, ["fleet", "year", "sex", "age", "value", "sample_size"]]
            if fleet == "groundfish" and year % 2 == 0:
                seen = seen.groupby(["fleet", "year", "age", "sample_size"], as_index=False)["value"].sum()
            ages.append(seen)
    return {"catch": pd.DataFrame(catch), "indices": pd.DataFrame(indices), "age_compositions": pd.concat(ages)}


def study():
    truth, diets = simulate()
    biology = truth[["species", "sex", "age", "year", "weight"]].assign(
        maturity=truth["age"].map(maturity).where(truth["sex"] != "male"),
        ration=np.tile(RATION, len(YEARS)),
        # That of male flounder is left for the fit to find.
        m1=truth["species"].map({"flounder": 0.2, "herring": 0.3, "seal": 0.1}),
        numbers=truth["numbers"].where(truth["species"] == "seal"),
    )
    columns = ["year", "predator", "predator_sex", "predator_age", "prey", "prey_sex", "prey_age", "proportion"]
    diet = [
        (YEARS[at], *eater, *food, diets[at][i, k])
        for at in (3, 8)
        for i, eater in enumerate(GROUPS)
        for k, food in enumerate(GROUPS)
        if SUITABILITY[i, k] or (RATION[i] and k == 0)
    ]
    species = {x: {"ages": [ages[0], ages[-1]], "spawning_time": SPAWNING} for x, ages in AGES.items()}
    fleets = {x: {"species": of, "kind": "fishery" if x in F else "survey"} for x, (of, _) in FLEETS.items()}
    settings = {
        "model": "catch_at_age",
        "years": [YEARS[0], YEARS[-1]],
        "provenance": {"simulated": "All data."},
        "species": species,
        "fleets": fleets,
        "species.flounder.female_share": FEMALE_SHARE,
        "species.flounder.m1_terms.males": {"sex": "male"},
        "species.seal.numbers": "given",
        "fleets.groundfish.compositions.sexes": "separate",
    }
    for name in ("flounder", "seal"):
        settings |= {f"species.{name}.sexes": 2, f"species.{name}.other_food": OTHER_FOOD}
    settings |= {f"species.{name}.initial": "unfished" for name in MEAN_RECRUITS}
    settings |= {f"fleets.{name}.selectivity.by_sex": True for name in ("trawl", "groundfish")}
    for name in ("groundfish", "acoustic"):
        settings |= {f"fleets.{name}.time": SURVEY_TIME, f"fleets.{name}.catchability": 1.0}
    tables = _observed(truth) | {"biology": biology, "diet": pd.DataFrame(diet, columns=columns)}
    return msm.Study(settings, {name: rows.reset_index(drop=True) for name, rows in tables.items()})
