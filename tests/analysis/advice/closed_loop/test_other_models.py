"""The bundled hake as the truth, assessed by models that read other data."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.closed_loop.assessor import Assessor

pytestmark = pytest.mark.long

RULE = {"hake": {"annual_f": 0.2}}


def loop(fit, study, monkeypatch):
    """Two years with no random error, and the study of the second year's assessment."""
    studies, original = [], Assessor.through_tables
    monkeypatch.setattr(Assessor, "through_tables", lambda *given: studies.append(x := original(*given)) or x)
    result = msm.mse(fit, assessment=study, rule=RULE, years=2, replicates=0, progress=False)
    assert not result.mse_replicates["failed"].any(), result.warnings
    return result.mse_replicates.set_index("year"), studies[-1].setup.study


def test_a_vpa_in_other_units_gets_the_catch_at_age_that_was_taken(hake_fit, monkeypatch):
    rows, truth = hake_fit.at_age, hake_fit.study
    z = rows["f"] + rows["m1"] + rows["m2"]
    catch = rows[["species", "year", "age"]].assign(catch=rows["numbers"] * rows["f"] * -np.expm1(-z) / z / 1000)
    species = {"ages": [0, 13], "m1": 0.35, "terminal_f": "estimate"}
    survey = {"species": "hake", "time": 0.5833, "measures": "spawning_biomass", "min_age": 3, "catchability": 1.0}
    settings = {"model": "msvpa", "years": [1992, 2003], "species.hake": species, "fleets.acoustic": survey}
    tables = {"catch_at_age": catch, "indices": truth.tables["indices"]}
    tables["biology"] = truth.tables["biology"].drop(columns="ration")
    tables["terminal_f"] = rows.query("year == 2003")[["species", "age", "f"]]
    vpa = msm.Study(settings | {"units.numbers": "millions", "predation.suitability": "none"}, tables)
    years, last = loop(hake_fit, vpa, monkeypatch)
    caught = last.tables["catch_at_age"].query("year == 2004").sort_values("age")["catch"].to_numpy()
    weight = truth.tables["biology"].sort_values("age").groupby("age")["weight"].last().to_numpy()
    assert 1000 * caught @ weight == pytest.approx(years.loc[2004, "catch"])
    assert years["stock_error"].abs().max() < 0.5


def test_a_production_model_gets_series_in_proportion_to_the_truth(hake_fit, monkeypatch):
    annual = hake_fit.annual.pivot(index=["species", "year"], columns="quantity", values="estimate").reset_index()
    rows = annual[["species", "year"]]
    tables = {
        "biology": pd.DataFrame({"species": ["hake"], "weight": [0.4]}),
        "biomass": rows.assign(biomass=annual["biomass"] / 2, cv=0.2),
        "fishing": rows.assign(f=3 * annual["f"]),
        "recruitment": rows.assign(index=annual["recruits"] / 1e6),
    }
    species = {"m1": 0.35, "growth": {"k": 0.15, "winf": 3.0}, "catchability": 0.1}
    study = msm.Study(
        {"model": "production", "years": [1992, 2003], "species.hake": species, "predation.suitability": "none"}, tables
    )
    years, last = loop(hake_fit, study, monkeypatch)
    assert last.tables["fishing"].query("year == 2004")["f"].item() == pytest.approx(3 * years.loc[2004, "f"])
    forecast = msm.project(hake_fit, years=1, draws=0, progress=False).projection.set_index("quantity")["estimate"]
    assert last.tables["biomass"].query("year == 2004")["biomass"].item() == pytest.approx(forecast["biomass"] / 2)
