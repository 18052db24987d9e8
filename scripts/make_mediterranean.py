"""Write the tables of the `mediterranean` example. Nothing here is random.

The catches are Table I of Annex 2 in Oliver, Alemany, Massutí and Merella. The report's predation matrices are not
available, so two are assumed from the figures in its section 6.1.
"""

import tomllib
from pathlib import Path

import pandas as pd

import msm_jax as msm

FOLDER = Path(__file__).parents[1] / "msm_jax" / "examples" / "mediterranean"

# Thousands. Table I has no hake of age 10: 37 is assumed, the geometric mean of its neighbours.
CATCH = {
    "hake": [15086, 18697, 4752, 1799, 1544, 756, 364, 191, 148, 48, 37, 28],
    "anchovy": [922072, 713333, 289767, 39995, 7063, 753],
}
# The share of full stomachs that held anchovy: Bozzano et al. (1994) and Larrañeta (1970), as the report cites them.
STOMACHS_WITH_ANCHOVY = {"low": 0.037, "high": 0.24}
# Hake of 15-40 cm, each eating at most one anchovy a day.
HUNTING_AGES, MEALS = (1, 2, 3), 365
AGE_0_SHARE = 0.85


def predation(catch: pd.DataFrame) -> pd.DataFrame:
    """Older anchovy are eaten in proportion to their numbers, which come from a VPA without predation."""
    settings = tomllib.loads((FOLDER / "study.toml").read_text(encoding="utf-8"))
    plain = msm.fit(msm.Study(settings | {"predation": {"suitability": "none"}}, {"catch_at_age": catch}))
    older = plain.at_age.query("species == 'anchovy' and age > 0")["numbers"].to_numpy()
    shares = [AGE_0_SHARE, *(1 - AGE_0_SHARE) * older / older.sum()]
    rows = [
        (matrix, "hake", hunter, "anchovy", age, MEALS * stomachs * share)
        for matrix, stomachs in STOMACHS_WITH_ANCHOVY.items()
        for hunter in HUNTING_AGES
        for age, share in enumerate(shares)
    ]
    return pd.DataFrame(rows, columns=["matrix", "predator", "predator_age", "prey", "prey_age", "eaten"])


def main() -> None:
    rows = [(name, age, catch) for name, catches in CATCH.items() for age, catch in enumerate(catches)]
    catch = pd.DataFrame(rows, columns=["species", "age", "catch"])
    catch.to_csv(FOLDER / "catch_at_age.csv", index=False)
    predation(catch).to_csv(FOLDER / "predation.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
