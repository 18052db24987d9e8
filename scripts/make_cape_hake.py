"""Write the bundled example `cape-hake`: python scripts/make_cape_hake.py [FOLDER]

Ross-Gillespie and Butterworth (2016) print no data, so everything here is simulated or assumed. The catches are drawn
about an invented history with the paper's outline: an early fishery on M. capensis, and a later one on M. paradoxus.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import msm_jax as msm
from msm_jax.inference.evaluation import evaluate_many
from msm_jax.inference.objective import Estimation

SEED = 2016
YEARS, AGES, LENGTHS = np.arange(1916, 2014), np.arange(16), np.arange(10, 95, 5)
DEVIATION_YEARS = np.arange(1990, 2014)
LINKS = [("capensis", "capensis"), ("capensis", "paradoxus"), ("paradoxus", "paradoxus")]
LENGTH_CLASSES = [0, 21, 31, 41, 51, 61, 71]
PREY_IN_STOMACHS = {age: 40 if age < 9 else 15 for age in range(2, 13)}

# The invented history: thousands of tonnes in a few years, joined by straight lines.
CATCH_OUTLINE = {
    "offshore_capensis": {1916: 0, 1920: 2, 1935: 20, 1950: 65, 1958: 75, 1966: 45, 1975: 50, 1985: 30, 2013: 22},
    "inshore_capensis": {1916: 0, 1959: 0, 1965: 6, 1985: 10, 2013: 6},
    "offshore_paradoxus": {1916: 0, 1949: 0, 1956: 20, 1964: 115, 1972: 150, 1978: 90, 1995: 100, 2013: 95},
}
CPUE_YEARS, SURVEY_YEARS = range(1955, 2014), range(1990, 2014)

# The truth behind the simulated data, beside the recruitment deviations that `truth` draws.
TRUTH = {
    "capensis.unfished_ssb": 760e3,
    "capensis.attack_rate": [0.11, 0.07],
    "capensis.other_attack_rate": 1e-3,
    "capensis.saturation": [0.7, 0.8],
    "capensis.other_saturation": 4.0,
    "capensis.preference_shape": 12.0,
    "capensis.preference_peak": [1.0, 0.8],
    "capensis.other_food_decline": 0.05,
    "capensis.other_food_mass": 1.6e7,
    "capensis.appetite_offset": 2.5,
    "capensis.appetite_decline": 0.9,
    "capensis.depth_shift": 0.12,
    "paradoxus.unfished_ssb": 820e3,
    "paradoxus.attack_rate": [0.016],
    "paradoxus.other_attack_rate": 1e-3,
    "paradoxus.saturation": [1.2],
    "paradoxus.other_saturation": 3.5,
    "paradoxus.preference_shape": 15.0,
    "paradoxus.preference_peak": [1.0],
    "paradoxus.other_food_decline": 0.04,
    "paradoxus.other_food_mass": 2e7,
    "paradoxus.appetite_offset": 1.5,
    "paradoxus.appetite_decline": 0.7,
    "offshore_capensis.a50": 3.6,
    "offshore_capensis.slope": 2.0,
    "offshore_capensis.catchability": 2e-6,
    "inshore_capensis.a50": 2.6,
    "inshore_capensis.slope": 2.5,
    "offshore_paradoxus.a50": 3.0,
    "offshore_paradoxus.slope": 2.2,
    "offshore_paradoxus.catchability": 2e-6,
    "survey_capensis.a50": 1.2,
    "survey_capensis.slope": 2.0,
    "survey_capensis.catchability": 0.7,
    "survey_paradoxus.a50": 1.5,
    "survey_paradoxus.slope": 1.8,
    "survey_paradoxus.catchability": 0.9,
}

SETTINGS = """\
format = 1
title = "Cape hake with cannibalism and predation, 1916-2013 (simulated data)"
model = "functional_response"
years = [1916, 2013]

[provenance]
source = "The model, M1, steepness and the limits on ration and predation: Ross-Gillespie and Butterworth (2016)."
simulated = "All catches, indices, lengths and stomach contents. This is not an assessment of Cape hake."
assumed = "Growth, weight, maturity, cvs, sample sizes, the spread of recruitment, and priors near the simulated truth."

[species.capensis]
ages = [0, 15]
m1 = 0.2
growth = { linf = 140, k = 0.085, t0 = -0.6, cv = 0.1 }
recruitment = { form = "beverton_holt", steepness = 0.9, sigma = 0.3, years = [1990, 2013] }
eats = ["capensis", "paradoxus"]
depth_shift = { shallow = "capensis", deep = "paradoxus" }

[species.paradoxus]
ages = [0, 15]
m1 = 0.2
growth = { linf = 115, k = 0.1, t0 = -0.88, cv = 0.1 }
recruitment = { form = "beverton_holt", steepness = 0.9, sigma = 0.3, years = [1990, 2013] }
eats = ["paradoxus"]

[fleets]
offshore_capensis = { species = "capensis", kind = "fishery" }
inshore_capensis = { species = "capensis", kind = "fishery" }
offshore_paradoxus = { species = "paradoxus", kind = "fishery" }
survey_capensis = { species = "capensis", kind = "survey" }
survey_paradoxus = { species = "paradoxus", kind = "survey" }

[predation]
suitability = "gamma"
response = "type_2"
max_m2 = 0.72
diet_years = [1999, 2013]

# Stomachs from one period say little about these, so each has a wide prior about its default start.
[parameters.capensis]
other_attack_rate.prior = { form = "lognormal", median = 0.001, sigma = 1 }
saturation.prior = { form = "lognormal", median = 1, sigma = 0.7 }
other_saturation.prior = { form = "lognormal", median = 3, sigma = 0.7 }
appetite_offset.prior = { form = "lognormal", median = 2, sigma = 0.7 }

[parameters.paradoxus]
other_attack_rate.prior = { form = "lognormal", median = 0.001, sigma = 1 }
saturation.prior = { form = "lognormal", median = 1, sigma = 0.7 }
other_saturation.prior = { form = "lognormal", median = 3, sigma = 0.7 }
appetite_offset.prior = { form = "lognormal", median = 2, sigma = 0.7 }
"""


def truth() -> dict[str, object]:
    """The settings that fix every parameter at its true value."""
    rng, values = np.random.default_rng([SEED, 0]), dict(TRUTH)
    for name, species in tomllib.loads(SETTINGS)["species"].items():
        values[f"{name}.recruitment_deviations"] = rng.normal(0, species["recruitment"]["sigma"], len(DEVIATION_YEARS))
    return {f"parameters.{name}.fixed": value for name, value in values.items()}


def _biology(name: str, growth: dict[str, float]) -> pd.DataFrame:
    length = growth["linf"] * -np.expm1(-growth["k"] * (AGES + 0.5 - growth["t0"]))
    maturity = (AGES > 1) / (1 + np.exp(-1.8 * (AGES - 3.8)))
    weight = (7e-6 * length**3).round(4)
    return pd.DataFrame({"species": name, "age": AGES, "weight": weight, "maturity": maturity.round(2)})


def _catch(fleet: str, rng: np.random.Generator) -> pd.DataFrame:
    outline = 1e3 * np.interp(YEARS, *zip(*CATCH_OUTLINE[fleet].items(), strict=True))
    catch = outline * rng.lognormal(0, 0.08, len(YEARS))
    return pd.DataFrame({"fleet": fleet, "year": YEARS, "catch": catch.round(-1).astype(int)})


def tables_before_simulation() -> dict[str, pd.DataFrame]:
    """The catches and the assumed tables, and those to be simulated with a filler for every value."""
    settings, rng = tomllib.loads(SETTINGS), np.random.default_rng([SEED, 1])
    fleets = list(settings["fleets"])
    indices = [(x, year, 1.0, 0.15) for x in fleets if x.startswith("offshore") for year in CPUE_YEARS]
    indices += [(x, year, 1.0, 0.2) for x in fleets if x.startswith("survey") for year in SURVEY_YEARS]
    lengths = [(x, year, edge, 1, 100) for x in fleets for year in SURVEY_YEARS for edge in LENGTHS]
    diet = [(predator, edge, prey, 0.1, 0.02) for predator, prey in LINKS for edge in LENGTH_CLASSES]
    counts = [(predator, age, prey, 0, size) for predator, prey in LINKS for age, size in PREY_IN_STOMACHS.items()]
    return {
        "biology": pd.concat([_biology(name, one["growth"]) for name, one in settings["species"].items()]),
        "catch": pd.concat([_catch(fleet, rng) for fleet in CATCH_OUTLINE]),
        "indices": pd.DataFrame(indices, columns=["fleet", "year", "value", "cv"]),
        "length_compositions": pd.DataFrame(lengths, columns=["fleet", "year", "length", "value", "sample_size"]),
        "diet_by_length": pd.DataFrame(diet, columns=["predator", "length", "prey", "proportion", "se"]),
        "prey_counts": pd.DataFrame(counts, columns=["predator", "predator_age", "prey", "prey_age", "count"]),
    }


def simulated_tables() -> dict[str, pd.DataFrame]:
    tables, rng = tables_before_simulation(), np.random.default_rng([SEED, 2])
    estimation = Estimation.of(msm.Study(tomllib.loads(SETTINGS), tables).replace(truth()))
    predicted = next(evaluate_many(estimation.objective, estimation.layout.start[None])).predicted
    observations = estimation.setup.model.observations

    def drawn(name: str) -> np.ndarray:
        return observations[name].draw(predicted[name][0], {}, rng)[observations[name].seen]

    indices, lengths, diet = (tables[name] for name in ("indices", "length_compositions", "diet_by_length"))
    values = np.concatenate([drawn(f"{fleet}.index") for fleet in indices["fleet"].unique()])
    indices["value"] = [float(f"{value:.4g}") for value in values]
    shares = np.concatenate([drawn(f"{fleet}.lengths") for fleet in lengths["fleet"].unique()]).ravel()
    lengths["value"] = (shares * lengths["sample_size"]).round().astype(int)
    share = np.concatenate([predicted[f"{predator}.diet.{prey}"][0, 0] for predator, prey in LINKS])
    diet["se"] = (0.001 + 0.15 * share).round(4)
    diet["proportion"] = np.maximum(rng.normal(share, diet["se"]), 0).round(4)
    counts = [
        (predator, age, prey, prey_age, round(part * size))
        for predator, prey in LINKS
        for (age, size), row in zip(PREY_IN_STOMACHS.items(), drawn(f"{predator}.prey_ages.{prey}"), strict=True)
        for prey_age, part in enumerate(row)
        if part
    ]
    return tables | {"prey_counts": pd.DataFrame(counts, columns=tables["prey_counts"].columns)}


def main(folder: Path) -> None:
    tables = simulated_tables()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(SETTINGS, encoding="utf-8")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "msm_jax/examples/cape-hake")
