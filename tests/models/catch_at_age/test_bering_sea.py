"""Against Rceattle's fits of its own example."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from benchmarks.cases.bering_sea import SPECIES, multispecies, single_species
from msm_jax import equations
from msm_jax.importers import import_study
from msm_jax.models.base import build


@pytest.fixture(scope="module")
def folder(reference_data):
    return reference_data / "data" / "bering_sea"


def reference(folder, run, name):
    table = pd.read_csv(folder / "reference" / run / f"{name}.csv")
    return table.replace({column: SPECIES | {"other_food": "other"} for column in ("species", "predator", "prey")})


def test_their_numbers_give_their_ration_suitability_and_m2(folder):
    model, theirs = build(multispecies(folder)).model, reference(folder, "multispecies_iter20", "at_age")
    numbers, z, ration, m2 = (
        theirs.pivot(index="year", columns=["species", "age"], values=column)[model.groups.labels].to_numpy()
        for column in ("n_thousands", "z", "ration_kg", "m2")
    )
    predation, (predators, prey) = model.predation, model.food_web
    feeding = predation.feeding({}, equations.mean_numbers(numbers, z))
    np.testing.assert_allclose(predation.ration, ration, rtol=1e-9)
    np.testing.assert_allclose(feeding.m2, m2[:, predation.prey], rtol=1e-9)
    assert not np.delete(m2, predation.prey, axis=1).any()
    table = reference(folder, "multispecies_iter20", "suitability").fillna({"prey_age": 0})
    suitability = table.pivot(index=["predator", "predator_age"], columns=["prey", "prey_age"], values="suitability")
    np.testing.assert_allclose(feeding.suitability, suitability.loc[predators, [*prey, ("other", 0)]], 1e-9, 1e-15)


def with_m1_estimated(folder):
    return multispecies(folder).replace({f"species.{name}.estimate_m1": True for name in SPECIES.values()})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "study"),
    [
        ("single_species", single_species),
        ("multispecies_iter20", multispecies),
        ("multispecies_estm1_iter20", with_m1_estimated),
    ],
)
def test_a_cold_fit_matches_theirs(folder, run, study):
    fit, series = msm.fit(study(folder)), reference(folder, run, "time_series")
    assert fit.converged
    ssb, recruits = (
        fit.annual[fit.annual["quantity"] == x].merge(series, on=["species", "year"]) for x in ("ssb", "recruits")
    )
    assert len(ssb) == 3 * 39
    np.testing.assert_allclose(ssb["estimate"], ssb["ssb_t"], rtol=1e-3)
    np.testing.assert_allclose(ssb["se"], ssb["ssb_se"], rtol=1e-2)
    np.testing.assert_allclose(recruits["estimate"], recruits["recruitment_thousands"], rtol=1e-3)
    at_age = fit.at_age.merge(reference(folder, run, "at_age"), on=["species", "year", "age"])
    np.testing.assert_allclose(at_age["m2_x"], at_age["m2_y"], rtol=1e-3)
    objective = pd.read_csv(folder / "reference" / "runs.csv", index_col="run").loc[run, "objective"]
    # Their multispecies runs start from an equilibrium with an F of exp(-10), and ours from one with none.
    assert fit.summary["objective"] == pytest.approx(objective, abs=1e-4 if run == "single_species" else 0.1)


def test_the_older_layout_imports_and_names_what_it_leaves(folder):
    study, notes = import_study(folder / "workbooks" / "GeorgesBank3spp.xlsx", "rceattle")
    assert study.species == ["Cod", "Hake", "Herring"]
    assert len(study.settings["fleets"]) == 6
    for words in ("Cod_FIC has Fleet_type 0", "analytical catchability", "no diet rows", "aLW"):
        assert any(words in note for note in notes)
