"""Write the bundled example `chilean-hake`: python scripts/make_chilean_hake.py [FOLDER]

Diet, ration, other food and M1 are those of Jurado-Molina, Gatica and Cubillos (2006). The paper prints no catches,
surveys or lengths, so those are simulated, from recruits and F chosen to resemble its Table 3 and Figure 6.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import msm_jax as msm
from msm_jax.inference.evaluation import evaluate_many
from msm_jax.inference.objective import Estimation

SEED = 2006
YEARS, AGES, LENGTHS = list(range(1992, 2004)), np.arange(14), np.arange(10, 94, 2)
SURVEY_YEARS = [1993, 1995, 1997, 1999, 2000, 2001, 2002]

# Table 1: for predator ages 3-13, the shares of hake aged 0, 1 and 2 and of other food, in percent, and the stomachs.
STOMACHS = {
    1992: [
        (5, 0, 0, 95, 642), (34, 0, 0, 66, 3133), (20, 0, 0, 80, 2202), (5, 4, 0, 92, 1516), (4, 23, 0, 72, 851),
        (0, 30, 0, 70, 499), (0, 28, 0, 72, 233), (0, 36, 2, 62, 132), (0, 0, 51, 49, 63), (0, 9, 53, 38, 43),
        (0, 0, 85, 15, 36),
    ],
    1993: [
        (9, 11, 0, 81, 445), (6, 4, 3, 87, 1300), (6, 15, 4, 75, 1486), (5, 22, 11, 61, 1936), (5, 22, 23, 50, 1213),
        (4, 28, 21, 48, 654), (2, 19, 52, 26, 347), (0, 13, 53, 34, 200), (1, 31, 39, 30, 65), (0, 6, 58, 36, 43),
        (0, 6, 78, 15, 28),
    ],
}  # fmt: skip

# The truth behind the simulated data. Numbers are in thousands.
TRUTH = {
    "hake.recruits": 1e6 * np.array([13.5, 6.87, 3.35, 6.25, 9.52, 13.0, 12.0, 7.09, 8.14, 9.63, 6.74, 6.24]),
    "hake.initial_numbers": 1e3 * np.array([2600, 570, 380, 330, 240, 150, 110, 55, 28, 14, 6.9, 3.4, 1.7]),
    "fishery.f": np.array([0.34, 0.32, 0.28, 0.22, 0.17, 0.12, 0.09, 0.1, 0.11, 0.12, 0.13, 0.13]),
    "fishery.a50": 3.8,
    "fishery.slope": 2.2,
    "acoustic.a50": 3.6,
    "acoustic.slope": 1.2,
}

SETTINGS = """\
format = 1
title = "Chilean hake with cannibalism, 1992-2003 (simulated catches, survey and lengths)"
model = "catch_at_age"
years = [1992, 2003]

[provenance]
source = "Diet, ration, other food and M1: Jurado-Molina, Gatica and Cubillos (2006), Table 1 and section 2."
simulated = "Catches, the survey and all lengths, made to resemble the paper's results. This is not an assessment."
assumed = "Growth, weight, maturity, cvs, sample sizes and the spread of recruitment."

[species.hake]
ages = [0, 13]
m1 = 0.35
other_food = 42e6
growth = { linf = 76, k = 0.15, t0 = -1.0, cv = 0.08 }
recruitment = { form = "mean", sigma = 0.6 }

[fleets.fishery]
species = "hake"
kind = "fishery"
selectivity = "logistic"

[fleets.acoustic]
species = "hake"
kind = "survey"
time = 0.5833
measures = "spawning_biomass"
min_age = 3
selectivity = "logistic"
catchability = 1.0

[predation]
suitability = "stomachs"
"""


def tables_before_simulation() -> dict[str, pd.DataFrame]:
    """The real and assumed tables, and those to be simulated with every value at 1."""
    length = 76 * (1 - np.exp(-0.15 * (AGES + 0.5 + 1.0)))
    biology = {
        "species": "hake",
        "age": AGES,
        "weight": (7e-6 * length**3).round(4),
        "maturity": (1 / (1 + np.exp(-2 * (AGES - 3.0))) * (AGES > 1)).round(2),
        "ration": [0, 0, 0, 0.89, 1.09] + [1.04] * 9,
    }
    diet = [
        (year, "hake", age, prey, prey_age, percent / 100, stomach[4])
        for year, stomachs in STOMACHS.items()
        for age, stomach in enumerate(stomachs, 3)
        for prey, prey_age, percent in zip(["hake"] * 3 + ["other"], [0, 1, 2, None], stomach[:4], strict=True)
        if percent
    ]
    diet_columns = ["year", "predator", "predator_age", "prey", "prey_age", "proportion", "sample_size"]
    samples = [("fishery", year, 300) for year in YEARS] + [("acoustic", year, 200) for year in SURVEY_YEARS]
    lengths = [(fleet, year, edge, 1, size) for fleet, year, size in samples for edge in LENGTHS]
    return {
        "biology": pd.DataFrame(biology),
        "diet": pd.DataFrame(diet, columns=diet_columns).astype({"prey_age": "Int64"}),
        "catch": pd.DataFrame({"fleet": "fishery", "year": YEARS, "catch": 1e5, "cv": 0.05}),
        "indices": pd.DataFrame({"fleet": "acoustic", "year": SURVEY_YEARS, "value": 1e6, "cv": 0.1}),
        "length_compositions": pd.DataFrame(lengths, columns=["fleet", "year", "length", "value", "sample_size"]),
    }


def simulated_tables() -> dict[str, pd.DataFrame]:
    tables = tables_before_simulation()
    truth = {f"parameters.{name}.fixed": value for name, value in TRUTH.items()}
    estimation = Estimation.of(msm.Study(tomllib.loads(SETTINGS), tables).replace(truth))
    predicted = next(evaluate_many(estimation.objective, estimation.layout.start[None])).predicted
    rng, observations = np.random.default_rng(SEED), estimation.setup.model.observations
    drawn = {name: data.draw(predicted[name][0], {}, rng)[data.seen] for name, data in observations.items()}
    tables["catch"]["catch"] = drawn["fishery.catch"].round().astype(int)
    tables["indices"]["value"] = drawn["acoustic.index"].round(-2).astype(int)
    lengths = tables["length_compositions"]
    shares = np.concatenate([drawn["fishery.lengths"], drawn["acoustic.lengths"]]).ravel()
    lengths["value"] = (shares * lengths["sample_size"]).round().astype(int)
    return tables


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(SETTINGS, encoding="utf-8")
    for name, table in simulated_tables().items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "msm_jax/examples/chilean-hake")
