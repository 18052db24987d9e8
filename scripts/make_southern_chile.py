"""Simulate the tables of the `southern-chile` example, from its study.toml and a fixed seed.

Jurado-Molina et al. (2016) print no catches. Recruitment and fishing here are chosen to resemble their results.
"""

import tomllib
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

import msm_jax as msm
from msm_jax import equations
from msm_jax.models.base import build

FOLDER = Path(__file__).parents[1] / "msm_jax" / "examples" / "southern-chile"
SEED = 2016
REFERENCE_SD = 0.1
# Years run before the first, so that the starting ages have settled under predation.
LEAD_IN = 18


class Stock(NamedTuple):
    """Recruits in thousands and fully selected F, each in the first and the last year; and the ages of selection."""

    recruits: tuple[float, float]
    f: tuple[float, float]
    first_caught: int
    fully_caught: int


STOCKS = {
    "southern_hake": Stock((1.6e5, 1.2e5), (0.1, 0.2), 4, 14),
    "hoki": Stock((2.2e7, 2.0e7), (0.15, 0.48), 2, 8),
    "blue_whiting": Stock((4e5, 6e4), (0.01, 0.21), 2, 7),
    "kingklip": Stock((8e3, 6e3), (0.2, 0.3), 3, 8),
}


def selectivity(name: str, age: int) -> float:
    """Rising from 5% to full, with a trace of catch at the youngest ages."""
    stock = STOCKS[name]
    return round(min(1.0, 0.05 ** ((stock.fully_caught - age) / (stock.fully_caught - stock.first_caught))), 4)


def main() -> None:
    settings = tomllib.loads((FOLDER / "study.toml").read_text(encoding="utf-8"))
    rng, years = np.random.default_rng(SEED), np.arange(1990, 2008)
    ages = pd.DataFrame(
        [(name, age) for name, one in settings["species"].items() for age in range(one["ages"][1] + 1)],
        columns=["species", "age"],
    )
    pattern = ages.assign(f=[selectivity(*group) for group in ages.itertuples(index=False)])
    cells = pd.DataFrame({"year": years}).merge(ages, how="cross")[["species", "year", "age"]]
    # The model's forward step needs its biology alone, so these catches are placeholders.
    plain = {name: one | {"terminal_f": 0.2} for name, one in settings["species"].items()}
    model = build(msm.Study(settings | {"species": plain, "fleets": {}}, {"catch_at_age": cells.assign(catch=1)})).model

    def trend(field: str, sd: float) -> np.ndarray:
        lines = [np.geomspace(*getattr(stock, field), len(years)) for stock in STOCKS.values()]
        noisy = np.column_stack(lines) * rng.lognormal(-(sd**2) / 2, sd, (len(years), len(STOCKS)))
        return np.repeat(noisy, model.groups.age_counts, axis=1)

    @jax.jit
    def run(first: np.ndarray, f: np.ndarray, m2: np.ndarray) -> dict:
        return model.project(first, f, model.residual_mortality(m2), model.predation.known_suitability(), slice(None))

    first, f = trend("recruits", 0.25), (trend("f", 0.12) * pattern["f"].to_numpy())[:, None]
    steady, m2 = np.tile(first[:3].mean(axis=0), (LEAD_IN, 1)), np.zeros_like(f)
    recruits = (ages["age"] == 0).to_numpy()
    steady[0] *= np.exp(-0.5 * ages["age"].to_numpy())
    for _ in range(60):
        lead_in = run(steady, np.tile(f[:1], (LEAD_IN, 1, 1)), m2)
        steady[0] = np.where(recruits, steady[0], lead_in["numbers"][-1, 0])
        first[0] = np.where(recruits, first[0], steady[0])
        state = jax.device_get(run(first, f, m2))
        m2 = state["m2"]
    assert state["solved"]

    catch = np.asarray(equations.baranov_catch(state["numbers"], f, state["z"]))
    adults = np.asarray(model.groups.total(state["numbers"][:, 0] * model.adult))
    indices = pd.DataFrame(
        adults * rng.lognormal(0, REFERENCE_SD, adults.shape), columns=[f"{x}_adults" for x in STOCKS]
    )
    tables = {
        "catch_at_age": cells.assign(catch=catch.ravel()).sort_values("species", kind="stable"),
        "terminal_f": pattern,
        "indices": indices.assign(year=years).melt("year", var_name="fleet")[["fleet", "year", "value"]],
    }
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.6g")
    print(
        "True terminal F:",
        dict(zip(STOCKS, f[-1, 0, np.cumsum(model.groups.age_counts) - 1].round(4).tolist(), strict=True)),
    )
    print("Mean M2 of hoki:", m2.mean(axis=(0, 1))[model.groups.part("hoki")].round(2))


if __name__ == "__main__":
    main()
