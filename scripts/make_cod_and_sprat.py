"""Simulate the tables of the `cod-and-sprat` example from a fixed seed: python -m scripts.make_cod_and_sprat"""

from pathlib import Path

from scripts.cod_and_sprat import simulate

FOLDER = Path(__file__).parents[1] / "msm_jax" / "examples" / "cod-and-sprat"
SEED, YEARS = 2014, 30


def main() -> None:
    for name, table in simulate(SEED, YEARS).tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
