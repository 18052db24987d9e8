"""WGSAM's published fits of SMS, under our names."""

import numpy as np
import pandas as pd

RUNS = ("baltic_2022", "north_sea_2023")


def folder(reference_data, run):
    return reference_data / "data" / "sms_key_runs" / run


def ours(name):
    return name.replace(".", "_").strip("_") if isinstance(name, str) else name


def published(run_folder, file):
    table = pd.read_csv(run_folder / file)
    return table.assign(**{x: table[x].map(ours) for x in ("species", "predator", "prey", "fleet") if x in table})


def _catch_scale(run_folder, study):
    """SMS's log numbers are relative to 1 + ln(the mean annual catch), which we take from its own N."""
    first = published(run_folder, "published/at_age.csv").query("year == 1974 and quarter == 1 and age == 1")
    logs = published(run_folder, "published/parameters.csv").query("parameter == 'log_rec_older' and age == 1")
    rough = np.log(first.set_index("species")["n_thousands"]) - logs.set_index("species")["value"]
    words = [
        x for line in (run_folder / "inputs/canum.in").read_text().splitlines() for x in line.split("#")[0].split()
    ]
    shape = len(study.species), len(study.years), 4, -1
    catch = np.array([x for x in map(float, words) if x != -999]).reshape(shape)
    scales = {}
    for name, own in zip(study.species, catch, strict=True):
        own = own[..., : study.settings["species"][name]["ages"][1] + 1].copy()
        if study.settings["fleets"][f"{name}_fishery"]["catch"] == "by_season":
            own[:, :2, 0] = 0
        scales[name] = 1 + np.log(own.sum() / len(own))
        assert abs(scales[name] - rough[name]) < 1e-5
    return scales


def published_values(run_folder, study, shift=0.0):
    """Each of SMS's parameters that touches the fit, by our name and on our scale, once `shift` errors are added."""
    table, scale = published(run_folder, "published/parameters.csv"), _catch_scale(run_folder, study)
    table["value"] += shift * table["se"] * (table["status"] == "free")
    table["overlap"] = (table["parameter"] == "init_season_overlap").cumsum()
    values = {}
    for x in table[table["status"] != "unused"].itertuples():
        year, age = (int(np.nan_to_num(label)) for label in (x.year, x.age))
        season = "" if pd.isna(x.quarter) else f"{str(x.quarter)[0]},"
        fishery, form = f"{x.species}_fishery", study.settings["species"].get(x.species, {}).get("recruitment", {})
        numbers, root = np.exp(scale.get(x.species, 0) + min(x.value, 50)), np.sqrt(abs(x.value))
        level = "median_recruits" if form.get("form") == "mean" else "recruits_per_tonne"
        name, value = {
            "log_rec": (f"{x.species}.recruits[{year}]", numbers),
            "log_rec_older": (f"{x.species}.initial_numbers[{age}]", numbers),
            "F_y_ini": (f"{fishery}.year_effect[{year}]", x.value),
            "F_q_ini": (f"{fishery}.season_effect[{year},{age},{season[:1]}]", x.value),
            "log_F_a_ini": (f"{fishery}.age_effect[{year},{age}]", np.exp(min(x.value, 50))),
            "qq_ini": (f"{x.fleet}.catchability[{age}]", x.value),
            "qq_s2_ini": (f"{x.fleet}.sd[{age}]", root),
            "SSB_R_alfa": (
                f"{x.species}.{level}",
                x.value if form.get("form") == "ricker" else np.exp(min(x.value, 50)),
            ),
            "SSB_R_beta_ini": (f"{x.species}.density_dependence", x.value),
            "catch_s2_ini": (f"{fishery}.sd[{season}{age}]", root),
            "SSB_R_s2_ini": (f"{x.species}.recruitment_sigma", root),
            "vulnera": (f"{x.species}.vulnerability[{x.prey}]", x.value),
            "init_stl_other_suit_slope": (f"{x.species}.other_food_slope", x.value),
            "init_pref_size_ratio": (f"{x.species}.preferred_log_ratio", x.value),
            "var_size_ratio_ini": (f"{x.species}.preference_sd", root),
            "init_season_overlap": (f"overlap[sms_{x.overlap}]", x.value),
            "Stom_var": (f"{x.species}.precision", x.value),
        }[x.parameter]
        values[name] = value
    return values


def published_errors(run_folder, study, step=1e-6):
    """The standard errors of the free parameters, carried to our scale by the delta method."""
    low, high = (pd.Series(published_values(run_folder, study, shift)) for shift in (-step, step))
    return ((high - low) / (2 * step))[high != low]


def published_ssb(run_folder, study):
    """SSB and its standard error, by species and year."""
    rows = [line.split() for line in (run_folder / "published/sms.std").read_text().splitlines()]
    values = [[float(x) for x in row[2:4]] for row in rows if row[1] == "hist_SSB"]
    index = pd.MultiIndex.from_product([study.species, study.years], names=["species", "year"])
    return pd.DataFrame(values, index, ["estimate", "se"])
