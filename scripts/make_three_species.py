"""Simulate the tables of the `three-species` example from a fixed seed.

The sea is worked out here in plain NumPy, and shares no code with the package, so tests use it as the truth.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

FOLDER = Path(__file__).parents[1] / "msm_jax" / "examples" / "three-species"
SEED = 2005
YEARS, SEASONS = range(2005, 2021), range(1, 5)
CATCH_SD, SURVEY_SD, RECRUIT_SD, PRECISION, STOMACHS = 0.15, 0.2, 0.4, 2.0, 40
OTHER_FOOD, PREFERRED, PREFERENCE_SD = 2e5, 4.5, 1.0
VULNERABILITY = {"cod": {"herring": 0.8, "sprat": 1.2}, "seal": {"cod": 0.5, "herring": 0.3}}
SAMPLED_LENGTHS, SAMPLED_YEARS = {"cod": (30, 45, 65), "seal": (150,)}, (2007, 2012, 2017)
SEAL_WEIGHT, SEAL_RATION = 2.5e-5 * 150**3, 1500.0
CLOSED = ("pelagic", 2)


class Stock(NamedTuple):
    ages: range
    recruit_season: int
    m1: float
    spawning_time: float
    recruits: float
    linf: float
    k: float
    condition: float
    fishery: str
    f_at_age: list[float]
    f_in_season: list[float]
    survey: tuple[int, float, float]
    catchability: list[float]
    class_width: int


STOCKS = {
    "cod": Stock(
        range(1, 7), 1, 0.2, 0.0, 6e4, 100, 0.2, 1e-5, "trawl", [0.05, 0.25, 0.5, 0.6, 0.6, 0.6],
        [0.35, 0.25, 0.15, 0.25], (1, 0.0, 1.0), [0.01, 0.02, 0.03, 0.03, 0.03, 0.03], 20,
    ),
    "herring": Stock(
        range(5), 3, 0.15, 0.3, 5e6, 28, 0.5, 7e-6, "pelagic", [0, 0.15, 0.35, 0.5, 0.5],
        [0.4, 0, 0.27, 1 / 3], (4, 0.0, 1.0), [0.3, 0.6, 0.9, 0.9, 0.9], 8,
    ),
    "sprat": Stock(
        range(4), 3, 0.25, 0.0, 2e7, 15, 0.7, 7e-6, "seine", [0, 0.3, 0.6, 0.6],
        [0.5, 0.2, 0.1, 0.2], (3, 0.5, 1.0), [0.4, 0.8, 0.8, 0.8], 4,
    ),
}  # fmt: skip
# From this year the trawl's meshes are wider.
NEW_MESH, NEW_F_AT_AGE = 2013, [0.02, 0.12, 0.35, 0.5, 0.5, 0.5]


def fish_in(season: int) -> pd.DataFrame:
    """Every age that exists in this season."""
    rows = []
    for name, stock in STOCKS.items():
        for age in stock.ages[season < stock.recruit_season :]:
            length = round(stock.linf * (1 - np.exp(-stock.k * (age + season / 4))), 1)
            weight, maturity = float(f"{stock.condition * length**3:.4g}"), min(max(age - stock.ages[0], 0) / 2, 1)
            rows.append((name, season, age, length, weight, maturity, stock.m1))
    return pd.DataFrame(rows, columns=["species", "season", "age", "length", "weight", "maturity", "m1"])


def keys_in(season: int) -> pd.DataFrame:
    rows = []
    for fish in fish_in(season).itertuples():
        width = STOCKS[fish.species].class_width
        edges = np.arange(0, 7) * width
        shares = np.diff(norm.cdf(edges, fish.length, 0.15 * fish.length))
        shares = np.where(shares > 0.02, shares, 0)
        pairs = zip(edges[:-1] + width / 2, np.round(shares / shares.sum(), 3), strict=True)
        rows += [(fish.species, season, fish.age, length, share) for length, share in pairs if share]
    return pd.DataFrame(rows, columns=["species", "season", "age", "length", "probability"])


def liking(predator: str, weight: float, prey: pd.Series, prey_weight: pd.Series) -> np.ndarray:
    size = (
        np.exp(-((np.log(weight / prey_weight) - PREFERRED) ** 2) / (2 * PREFERENCE_SD**2)) if predator == "cod" else 1
    )
    return (prey.map(VULNERABILITY[predator]).fillna(0) * size * (prey_weight <= weight)).to_numpy()


def seals_in(year: int) -> float:
    return 4.0 + 0.5 * (year - YEARS[0])


def with_predation(fish: pd.DataFrame, seals: float) -> pd.DataFrame:
    """The season's M2 per year and its mean numbers, which depend on each other."""
    cod, weight = (fish["species"] == "cod").to_numpy(), fish["weight"].to_numpy()
    eaters = [*(("cod", own) for own in weight[cod]), ("seal", SEAL_WEIGHT)]
    suitability = np.array([liking(*eater, fish["species"], fish["weight"]) for eater in eaters])
    m2, numbers, other_z = 0 * weight, fish["numbers"].to_numpy(), (fish["f"] + fish["m1"]).to_numpy()
    for _ in range(60):
        z = (other_z + m2) / 4
        mean = numbers * (1 - np.exp(-z)) / z
        eaten = np.append(mean[cod] * 3 * weight[cod] ** 0.8, seals * SEAL_RATION)
        m2 = eaten / (OTHER_FOOD + suitability @ (mean * weight)) @ suitability
    return fish.assign(m2=m2, z=z, mean=mean)


def true_sea(rng: np.random.Generator) -> pd.DataFrame:
    """A row for each year, season and age. Rates are per year, but for `z`, which is the season's."""
    alive = {(x, age): one.recruits * np.exp(-0.8 * i) for x, one in STOCKS.items() for i, age in enumerate(one.ages)}
    seasons = []
    for year in YEARS:
        effort = {x: np.exp(0.4 * np.sin((year - YEARS[0]) / 2.5 * (i + 1) ** 0.5)) for i, x in enumerate(STOCKS)}
        alive |= {(x, one.ages[0]): one.recruits * rng.lognormal(0, RECRUIT_SD) for x, one in STOCKS.items()}
        for season in SEASONS:
            fish, f = fish_in(season), []
            labels = list(zip(fish["species"], fish["age"], strict=True))
            for name, age in labels:
                stock = STOCKS[name]
                at_age = NEW_F_AT_AGE if name == "cod" and year >= NEW_MESH else stock.f_at_age
                f.append(4 * effort[name] * stock.f_in_season[season - 1] * at_age[age - stock.ages[0]])
            fish = with_predation(fish.assign(year=year, numbers=[alive[x] for x in labels], f=f), seals_in(year))
            alive |= dict(zip(labels, fish["numbers"] * np.exp(-fish["z"]), strict=True))
            seasons.append(fish)
        alive = {
            (x, age): alive.get((x, age - 1), 0) + own * (age == STOCKS[x].ages[-1]) for (x, age), own in alive.items()
        }
    return pd.concat(seasons, ignore_index=True)


def true_ssb(sea: pd.DataFrame) -> pd.Series:
    into = 4 * sea["species"].map(lambda name: STOCKS[name].spawning_time) - (sea["season"] - 1)
    spawned = sea["numbers"] * np.exp(-into * sea["z"]) * sea["weight"] * sea["maturity"] * into.between(0, 1, "left")
    return spawned.groupby([sea["species"], sea["year"]]).sum()


def _stomachs(sea: pd.DataFrame, keys: pd.DataFrame, rng: np.random.Generator | None) -> pd.DataFrame:
    samples = []
    for (year, season), fish in sea[sea["year"].isin(SAMPLED_YEARS)].groupby(["year", "season"]):
        sized = fish[["species", "season", "age", "mean"]].merge(keys)
        prey = (sized["mean"] * sized["probability"]).groupby([sized["species"], sized["length"]]).sum()
        prey = prey.rename("numbers").rename_axis(["prey", "prey_length"]).reset_index()
        weight = prey["prey"].map(lambda name: STOCKS[name].condition) * prey["prey_length"] ** 3
        for predator, length in ((x, length) for x, lengths in SAMPLED_LENGTHS.items() for length in lengths):
            own = SEAL_WEIGHT if predator == "seal" else STOCKS["cod"].condition * length**3
            rows = prey.assign(tonnes=liking(predator, own, prey["prey"], weight) * prey["numbers"] * weight)
            rows = pd.concat([rows[rows["tonnes"] > 0], pd.DataFrame({"prey": ["other"], "tonnes": OTHER_FOOD})])
            by_food = rows.groupby("prey")["tonnes"].sum()
            shares = by_food / by_food.sum()
            shares[:] = rng.dirichlet((PRECISION * STOMACHS - 1) * shares) if rng else shares
            rows["proportion"] = rows["tonnes"] * rows["prey"].map(shares / by_food)
            about = {"predator": predator, "year": year, "season": season, "predator_length": length}
            samples.append(
                rows.assign(**about, sample_size=STOMACHS)[[*about, "prey", "prey_length", "proportion", "sample_size"]]
            )
    return pd.concat(samples, ignore_index=True)


def tables_of(sea: pd.DataFrame, rng: np.random.Generator | None) -> dict[str, pd.DataFrame]:
    """Without `rng`, the observations have no error."""

    def seen(values: pd.Series, sd: float) -> pd.Series:
        return values * (rng.lognormal(0, sd, len(values)) if rng else 1)

    fished = sea[sea["f"] > 0]
    catch = fished.assign(fleet=fished["species"].map(lambda x: STOCKS[x].fishery), numbers=fished.eval("f * mean / 4"))
    catch["season"] = catch["season"].astype("Int64").where(catch["fleet"] != "seine")
    catch = catch.groupby(["fleet", "year", "season", "age"], dropna=False, as_index=False)["numbers"].sum()
    surveys = []
    for name, stock in STOCKS.items():
        season, start, end = stock.survey
        rows = sea[(sea["species"] == name) & (sea["season"] == season)]
        mean = rows["numbers"] * (np.exp(-rows["z"] * start) - np.exp(-rows["z"] * end)) / (rows["z"] * (end - start))
        index = mean * np.take(stock.catchability, rows["age"] - stock.ages[0])
        surveys.append(
            rows.assign(fleet=f"{name}_survey", value=seen(index, SURVEY_SD))[["fleet", "year", "age", "value"]]
        )
    keys, seals = pd.concat(map(keys_in, SEASONS), ignore_index=True), [seals_in(year) for year in YEARS]
    return {
        "biology": pd.concat(map(fish_in, SEASONS), ignore_index=True).drop(columns=["length", "m1"]),
        "catch_at_age": catch.assign(numbers=seen(catch["numbers"], CATCH_SD)),
        "survey_at_age": pd.concat(surveys, ignore_index=True),
        "closures": pd.DataFrame([CLOSED], columns=["fleet", "season"]),
        "season_effects": pd.DataFrame({"fleet": "seine", "season": SEASONS, "effect": STOCKS["sprat"].f_in_season}),
        "outside_predators": pd.DataFrame(
            {"predator": "seal", "year": YEARS, "numbers": seals, "weight": SEAL_WEIGHT, "ration": SEAL_RATION}
        ),
        "stomachs": _stomachs(sea, keys, rng),
        "age_length": keys,
    }


def main() -> None:
    rng = np.random.default_rng(SEED)
    sea = true_sea(rng)
    for name, table in tables_of(sea, rng).items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.5g")
    print("Mean M2:", sea.groupby(["species", "age"])["m2"].mean().round(2).to_dict())


if __name__ == "__main__":
    main()
