"""Studies built from real data that cannot be redistributed."""

import numpy as np
import pandas as pd

import msm_jax as msm


def xsa_study(rows):
    """One stock of the XSA reference runs, with its terminal values. A cohort with no F is given by its survivors."""
    rows = rows.rename(columns={"stock": "species", "catch_thousands": "catch", "stock_weight_kg": "weight"})
    rows = rows.rename(columns={"M_per_year": "m1", "proportion_mature": "maturity", "reference_F_per_year": "f"})
    cell, terminal = ["species", "year", "age"], rows[(rows["year"] == rows["year"].max()) | (rows["age"] >= 8)]
    unfished = terminal["f"] == 0
    survivors = (terminal["reference_N_thousands"] * np.exp(-terminal["m1"])).where(unfished)
    settings = {
        "model": "msvpa",
        "years": [rows["year"].min(), rows["year"].max()],
        "catch_equation": "pope",
        "species": {rows["species"].iloc[0]: {"ages": [1, 9]}},
        "predation": {"suitability": "none"},
    }
    tables = {
        "catch_at_age": rows[[*cell, "catch"]],
        "biology": rows[[*cell, "weight", "maturity", "m1"]],
        "terminal_f": terminal[cell].assign(f=terminal["f"].mask(unfished), survivors=survivors),
    }
    return msm.Study(settings, tables)


def _baltic_suitability(folder, prey, cod):
    """The key run's preferences: overlap, vulnerability and Ursin's curve, within its limits on the size ratio."""
    overlap = pd.DataFrame(np.loadtxt(folder / "raw/season_overlap.out"), [1, 2, 3, 4], ["other", "herring", "sprat"])
    limits = pd.DataFrame(np.loadtxt(folder / "raw/min_max_size_pref.out")[:2], ["min", "max"], ["herring", "sprat"])
    eaters = cod.rename(columns={"age": "predator_age", "weight": "predator_weight"})
    pairs = eaters.merge(prey.rename(columns={"species": "prey", "age": "prey_age"}), on=["year", "season"])
    size = pairs["predator_weight"] / pairs["weight"]
    able = (size >= 1 / 0.3) & size.between(*(pairs["prey"].map(limits.loc[end]) for end in limits.index))
    weight = overlap.stack().loc[list(zip(pairs["season"], pairs["prey"], strict=True))].to_numpy()
    weight = weight * pairs["prey"].map({"herring": 8.8294, "sprat": 3.5801})
    pairs = pairs.assign(suitability=weight * np.exp(-((np.log(size) - 5.65017) ** 2) / (2 * 2.67392)))[able]
    other = eaters["season"].map(overlap["other"]) * (eaters["predator_weight"] / 0.0376775) ** 0.315
    table = pd.concat([pairs, eaters.assign(prey="other", suitability=other)])
    return table[["year", "season", "predator", "predator_age", "prey", "prey_age", "suitability"]]


def baltic_study(folder):
    """The SMS key run of 2022 as a quarterly MSVPA, and its published results."""
    cell = ["species", "year", "season", "age"]
    published, prey, cod = (
        pd.read_csv(folder / f"{name}.csv").rename(columns={"quarter": "season"})
        for name in ("published_N_F_M2", "prey_inputs", "cod_predator_inputs")
    )
    prey = prey.rename(columns={"stock_weight_kg": "weight", "proportion_mature": "maturity"})
    prey = prey.assign(m1=4 * prey["M1_per_quarter"])[[*cell, "weight", "maturity", "m1"]]
    cod = cod.rename(columns={"size_group": "age", "N_thousands": "numbers", "weight_kg": "weight"})
    # A size group without a row has no fish.
    cod = cod.set_index(cell[1:]).unstack(fill_value=0).stack().reset_index()
    cod = cod.assign(predator="cod", ration=4 * cod["ration_kg_per_quarter"])
    last = published[published["season"] == 4]
    unfished = last["F_per_quarter"] == 0
    survivors = (last["N_start_thousands"] * np.exp(-last["Z_per_quarter"])).where(unfished)
    terminal = last[["species", "year", "age"]].assign(f=4 * last["F_per_quarter"].mask(unfished), survivors=survivors)
    settings = {
        "model": "msvpa",
        "years": [1974, 2021],
        "seasons": 4,
        "species": {
            "herring": {"ages": [0, 8], "recruitment_season": 3},
            "sprat": {"ages": [0, 7], "plus_group": False, "recruitment_season": 3},
        },
        "outside_predators": {"cod": {"ages": [1, 11], "other_food": 1e6}},
        "predation": {"suitability": "given", "numbers": "start"},
    }
    tables = {
        "catch_at_age": published[cell].assign(catch=published["catch_fitted_thousands"]),
        "terminal_f": terminal,
        "biology": prey,
        "outside_predators": cod[["predator", "year", "season", "age", "numbers", "ration"]],
        "suitability": _baltic_suitability(folder, prey, cod[cod["weight"] > 0]),
    }
    return msm.Study(settings, tables), published


def _raised_catch(folder, years):
    """Each fleet's ages, scaled to its catch in tonnes. A year without a sample borrows the nearest."""
    ages, weights = (pd.read_csv(folder / f"{name}.csv") for name in ("age_compositions", "weight_at_age"))
    ages = ages.pivot(index=["species", "series", "year"], columns="age", values="value").fillna(0)
    weights = weights.pivot(index=["species", "series", "year"], columns="age", values="weight_kg").fillna(0)
    catches = pd.read_csv(folder / "catch.csv").query("year in @years")
    numbers = []
    for species, fleet, year, tonnes in catches.itertuples(index=False):
        samples = ages.loc[species, fleet]
        shares = samples.iloc[np.abs(samples.index - year).argmin()]
        numbers.append(shares * tonnes * (tonnes > 1) / (shares @ weights.loc[species, fleet, year]))
    table = pd.DataFrame(numbers, pd.MultiIndex.from_frame(catches[["species", "year"]])).groupby(["species", "year"])
    return table.sum().stack().rename("catch").reset_index().replace({"species": {"kingklip_north": "kingklip"}})


def chile_study(folder):
    """The example's settings with real catches, less blue whiting.

    Terminal F is fitted to IFOP's total biomass, which is assumed to be in thousand tonnes and of ages 3 and over.
    """
    example = msm.load("southern-chile")
    years, stocks = example.years, {"Merluza_sur": "southern_hake", "Merluza_cola": "hoki", "Congrio_norte": "kingklip"}
    catch = _raised_catch(folder, years)
    ifop = pd.read_csv(folder / "raw/data_demersal.csv", sep=";").query("Spp in @stocks and YY in @years")
    indices = pd.DataFrame({"fleet": ifop["Spp"].map(stocks) + "_ifop", "year": ifop["YY"], "value": 1e3 * ifop["Bt"]})
    # The pattern of terminal F is that of the whole period, from a first VPA without predation.
    changes = {
        "species.blue_whiting": None,
        "fleets": None,
        "provenance": None,
        "title": "Southern Chile, real catches",
    }
    changes |= {f"species.{name}.prey": ["hoki"] for name in stocks.values()}
    first = {f"species.{name}.terminal_f": 0.3 for name in stocks.values()} | {"predation.suitability": "none"}
    tables = {
        "catch_at_age": catch.query("age <= 14 or species == 'southern_hake'"),
        "terminal_f": None,
        "indices": None,
    }
    plain = example.replace(changes | first, tables=tables)
    pattern = msm.fit(plain).at_age.query("year < 2004").groupby(["species", "age"])["f"].mean().reset_index()
    # Ages that are hardly caught say nothing of their cohort's size, which is then better taken as average.
    rare = pattern.loc[pattern["f"] < 0.02 * pattern.groupby("species")["f"].transform("max"), ["species", "age"]]
    catch = tables["catch_at_age"].merge(rare.assign(rare=True), how="left")
    catch = catch.assign(catch=catch["catch"].mask(catch["rare"].notna(), 0)).drop(columns="rare")
    for name in stocks.values():
        changes[f"fleets.{name}_ifop"] = {"species": name, "min_age": 3, "catchability": 1.0, "sd": "estimate"}
    return example.replace(changes, tables={"catch_at_age": catch, "terminal_f": pattern, "indices": indices})
