"""No setting is accepted and ignored: each key of each model changes what is built, or is named to the user."""

import hashlib
import re
from functools import cache

import jax
import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax import extending
from msm_jax.models.base import build
from msm_jax.sheets.keys import with_changes
from scripts.cod_and_sprat import simulate
from tests.invariants.systems import seasonal
from tests.models.catch_at_age import two_sexes
from tests.models.msvpa import systems
from tests.models.production import lake
from tests.support.keys import other_values, schema_keys, study_keys
from tests.support.small import HAKE, SARDINE, SEINE, SETTINGS, SURVEY, TRAWL, frames

# These describe the files or the study. Their effects are tested with the reader and the report.
DESCRIPTIVE = {"Settings", "Units", "Files", "Provenance", "Limits"}
# `parameters` is alike in every model, and has its own test below. `derived_priors` and `terms` act on the objective
# and not on the model, and tests/test_extending.py works them out by hand.
NOT_WALKED = DESCRIPTIVE | {
    "ParameterSettings",
    "TermSettings",
    *(f"{x}Prior" for x in ("Normal", "Lognormal", "Gamma", "Beta", "Uniform")),
}
OFF = {"predation.suitability": "none"}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def small(changes=None, **tables):
    return msm.Study(SETTINGS | (changes or {}), frames() | tables)


def with_options(temperature):
    diet = frames()["diet"]
    changes = {
        "predation": {"suitability": "free", "response": "type_3"},
        "outside_predators.seal.other_food": 1e6,
        f"species.{HAKE}.ration": {"form": "bioenergetics", "ca": 0.1, "cb": -0.4, "temperature": temperature},
        f"species.{HAKE}.recruitment": "ricker",
        f"species.{SARDINE}.ration": {"form": "growth", "efficiency": 0.2},
        f"species.{SARDINE}.m1_terms": {
            "a": {},
            "b": {"form": "extra"},
            "d": {"form": "ar1"},
            "c": {"form": "covariate", "covariate": "temperature"},
        },
        f"fleets.{TRAWL}.selectivity": "double_logistic",
        f"fleets.{SEINE}.selectivity": "free",
        f"fleets.{SURVEY}.selectivity": {"form": "shared", "fleet": TRAWL},
        f"fleets.{SURVEY}.sd": "estimate",
        "fleets.creel": {"species": HAKE, "kind": "survey", "selectivity": "descending_logistic"},
        "fleets.pots": {
            "species": HAKE,
            "kind": "survey",
            "selectivity": {"form": "increments", "deviations": {"increments": "ar1"}},
        },
        "fleets.nets": {"species": HAKE, "kind": "survey", "selectivity": "given"},
    }
    return small(
        changes,
        diet=pd.concat([diet, diet[:3].assign(predator="seal", predator_age=0, year=None)], ignore_index=True),
        outside_predators=table("predator numbers ration", ("seal", 1, 900)),
        covariates=table("covariate year value", *(("temperature", 1992 + x, 5 + x) for x in range(4))),
        selectivity=table("fleet age selectivity", *(("nets", age, 1) for age in range(4))),
    )


def with_added_form():
    extending.register_selectivity("ramp", lambda ages, top: ages / (ages + top), [extending.Parameter("top", 2.0)])
    return small({f"fleets.{TRAWL}.selectivity": "ramp"})


def stepped(changes=None):
    growth = {"linf": 76, "k": 0.15, "t0": -1.0}
    settings = {
        "model": "functional_response",
        "steps_per_year": 2,
        f"species.{HAKE}.other_food": None,
        f"species.{HAKE}.eats": [HAKE, SARDINE],
        f"species.{HAKE}.depth_shift": {"shallow": SARDINE, "deep": HAKE},
        f"species.{HAKE}.depletion": {"value": 0.5},
        f"species.{HAKE}.daily_ration": {"age": 2, "percent": 1},
        f"species.{SARDINE}.growth": growth | {"linf": 20},
        f"fleets.{TRAWL}.selectivity": {"form": "double_logistic", "deviations": {"a50": "ar1"}},
        "outside_predators.seal.prey": {HAKE: {"ages": [0, 2], "m2": 0.1}},
    }
    given = frames()
    tables = {name: given[name] for name in ("catch", "indices", "age_compositions", "length_compositions")}
    tables["biology"] = given["biology"].query("year == 1992").drop(columns=["year", "ration"])
    tables["diet_by_length"] = table("year predator length prey proportion se", (1993, HAKE, 20, SARDINE, 0.2, 0.1))
    return msm.Study(with_changes(SETTINGS, settings), tables).replace(changes)


def vpa(form, changes=None):
    study = systems.study_of(systems.simulate(), form)
    settings = {
        "fleets.survey.species": "cod",
        "species.cod.growth": {"linf": 100, "k": 0.25},
        "species.cod.length_weight": {"a": 0.01, "b": 3},
        "outside_predators.seal": {"other_food": 1e5, "prey": ["sprat"], "preference": {"eta": 8, "sigma": 2}},
    }
    tables = {
        "indices": table("fleet year value cv", ("survey", 2003, 10, 0.2), ("survey", 2004, 12, 0.2)),
        "outside_predators": table("predator numbers ration weight", ("seal", 0.01, 900, 80)),
    }
    return study.replace(settings | (changes or {}), tables=tables)


def states():
    kitchell = {"form": "bioenergetics", "ca": 0.1, "cb": -0.4, "temperature": KITCHELL}
    limbs = {"form": "thornton_lessem", "temperatures": [1, 6, 9, 15], "ends": [0.1, 0.1]}
    world, rations = simulate(0, 6), {"cod": kitchell, "sprat": {"form": "growth", "efficiency": 0.2}}
    rations |= {"dab": kitchell | {"temperature": limbs}, "eel": {"form": "given"}}
    rations["ling"] = kitchell | {"temperature": {"form": "exponential", "rate": 0.05}}
    changes = {f"species.{name}.ration": ration for name, ration in rations.items()} | {
        "species.cod.growth": {"linf": 100, "k": 0.25},
        "fleets.cod_survey.sd_groups": [{"ages": [1, 2], "name": "young"}],
        "outside_predators.seal.other_food": 1e6,
    }
    tables = world.tables | {
        "outside_predators": table("predator numbers ration weight", ("seal", 1, 900, 80)),
        "covariates": table("covariate year value", *(("temperature", 1985 + x, 5 + x) for x in range(6))),
    }
    like_sprat = {"biology": ("species", "sprat"), "indices_at_age": ("fleet", "sprat_survey")}
    for name in ("dab", "eel", "ling"):
        changes = {f"species.{name}": {"ages": [1, 4], "m1": 0.3}} | changes
        changes[f"fleets.{name}_survey"] = {"species": name, "kind": "survey"}
        for kind, (column, own) in like_sprat.items():
            rows = tables[kind][tables[kind][column] == own].assign(**{column: own.replace("sprat", name)})
            tables[kind] = pd.concat([tables[kind], rows], ignore_index=True)
    return msm.Study(with_changes(world.settings, changes), tables)


def in_seasons(changes=None):
    draft = seasonal.SYSTEM.draft()
    draft.set({"fleets.acoustic": {"species": "sprat", "kind": "survey"}, "predators.cod.size_limits": "observed"})
    draft.set({"predators.cod.ration": {"coefficient": 3, "exponent": 0.8}} | (changes or {}))
    draft.add("survey_at_age", table("fleet year age value", *(("acoustic", 2003, age, 9) for age in range(4))))
    stomachs = draft.tables["stomachs"]
    draft.add("stomachs", stomachs.assign(year=2003, proportion=stomachs["proportion"] * (stomachs["prey"] != "other")))
    draft.tables["biology"]["inside"] = 0.8
    return msm.Study(draft.settings, draft.tables)


KITCHELL = {"q10": 2, "optimum": 10, "maximum": 15}
# A key joins the walk by itself. A new section needs a study here that holds it, and the last test says so.
STUDIES = {
    "catch_at_age": small,
    "catch_at_age, no catch rate": lambda: small(indices=frames()["indices"].query(f"fleet != '{SEINE}'")),
    "catch_at_age, predation off": lambda: small(OFF),
    "catch_at_age, options": lambda: with_options(KITCHELL),
    "catch_at_age, a curve of the user's": with_added_form,
    "catch_at_age, two sexes": two_sexes.study,
    "catch_at_age, exponential appetite": lambda: with_options({"form": "exponential", "rate": 0.05}),
    "catch_at_age, two limbs of appetite": lambda: with_options(
        {"form": "thornton_lessem", "temperatures": [1, 6, 9, 15], "ends": [0.1, 0.1]}
    ),
    "functional_response": stepped,
    "functional_response, predation off": lambda: stepped(OFF),
    "state_space": states,
    "state_space, predation off": lambda: states().replace(OFF),
    "production": lake.study,
    "production, by size": lambda: lake.study().replace(
        {"predation.suitability": "size", "species.cod.other_food": 1e4}
    ),
    "production, predation off": lambda: lake.study().replace(OFF),
    "msvpa": lambda: vpa("size_ratio"),
    "msvpa, stomachs": lambda: vpa("stomachs"),
    "msvpa, predation off": lambda: vpa("none"),
    "seasonal": in_seasons,
    "seasonal, predation off": lambda: in_seasons({"predation.enabled": False}),
    "pseudocohort": lambda: msm.load("mediterranean"),
    "pseudocohort, predation off": lambda: msm.load("mediterranean", OFF),
}
# Of these, only the keys under one path are walked.
ONLY = {
    "catch_at_age, a curve of the user's": "selectivity",
    "catch_at_age, two sexes": "trawl",
    "catch_at_age, exponential appetite": "temperature",
    "catch_at_age, two limbs of appetite": "temperature",
}
# Keys that are read outside the model: by the search, or for a table that is made after it.
READ_LATER = {("Predation", "change_year"), ("Species", "price"), ("Predation", "shortage")}
# Values that the schema alone would not suggest.
ALSO_TRIED = {
    ("outside_predators", "seal", "prey"): [["cod"]],
    ("predators", "cod", "largest_prey"): [0.01],
    ("outside_predators", "seal", "preference", "min_ratio"): [1e4],
    ("forecast", "species"): [["anchovy"]],
}


@cache
def study_named(name):
    return STUDIES[name]()


def fingerprint(study):
    """All that is built from a study, with no compilation."""
    setup = build(study)
    leaves, structure = jax.tree.flatten(setup.model)
    digest = hashlib.sha256(re.sub(" at 0x[0-9a-f]+", "", f"{structure}{setup.fisheries}{len(setup.stages)}").encode())
    described = [x for one in setup.parameters for x in (one.start, one.lower, one.upper, one.fixed, one.active)]
    for numbers in (*leaves, *described, *(one.shape for one in setup.outputs)):
        digest.update(np.asarray(numbers, float).tobytes())
    return digest.hexdigest(), [one.name for one in setup.parameters]


def is_heeded(study, before, path, values):
    """Whether some value changes the study or is named. A key whose other values are all refused is heeded too."""
    key, accepted = ".".join(path), False
    for value in [*values, *ALSO_TRIED.get(path, ())]:
        try:
            changed = study.replace({key: value})
            named = {x for warning in changed.warnings for x in re.split(", |: ", warning)}
            if any(".".join(path[:n]) in named for n in range(1, len(path) + 1)) or fingerprint(changed) != before:
                return True
            accepted = True
        except msm.InputError:
            continue
    return not accepted


def fleets_as_in_the_first_study(name):
    """A model's first study walks these, and each key costs a build."""
    model, is_variant, _ = name.partition(",")
    first, own = (study_named(x).settings.get("fleets", {}) for x in (model, name))
    return [fleet for fleet in own if is_variant and own[fleet] == first.get(fleet)]


@pytest.mark.long
@pytest.mark.parametrize("name", STUDIES)
def test_every_key_changes_something_or_is_named(name):
    study, ignored = study_named(name), []
    before, walked = fingerprint(study), fleets_as_in_the_first_study(name)
    assert fingerprint(study.replace({"title": "The same"})) == before
    for path, key, value, kinds in study_keys(study.checked):
        if key[0] in NOT_WALKED or key in READ_LATER or ONLY.get(name, path[0]) not in path:
            continue
        if path[0] == "fleets" and path[1] in walked:
            continue
        if not is_heeded(study, before, path, other_values(value, kinds, study.years * 3)):
            ignored.append(".".join(path))
    assert not ignored


@pytest.mark.slow
def test_the_walk_reaches_every_key_of_every_model():
    """A key is reached if the walk has another value to try in it, or if it can hold only one."""
    from msm_jax.study.registry import model_names

    studies, missed = [study_named(name) for name in STUDIES], set()
    for model in model_names():
        own = [study.checked for study in studies if study.model == model]
        assert own, f"add a small study of {model} to STUDIES"
        reached = {
            key
            for settings in own
            for _, key, value, kinds in study_keys(settings)
            if key[1] in ("form", "kind") or other_values(value, kinds, [2001, 2002, 2003])
        }
        missed |= {key for key in schema_keys(type(own[0])) - reached if key[0] not in NOT_WALKED}
    assert not missed


# The model holds these, so the walk sees a change, but no equation reads them.
@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("catch_at_age", "predation.exponent", 2),
        ("catch_at_age", "predation.diet_weight", 5),
        ("catch_at_age, no catch rate", f"fleets.{SEINE}.time", 0.2),
        ("catch_at_age, no catch rate", f"fleets.{SEINE}.measures", "numbers"),
        ("functional_response", f"fleets.{TRAWL}.time", 0.2),
        ("production, predation off", "predation.min_m1", 0.1),
    ],
)
def test_a_key_without_effect_is_named(name, key, value):
    assert any(key in x and "not used" in x for x in study_named(name).replace({key: value}).warnings)


@pytest.mark.parametrize(
    ("parameter", "entry", "named"),
    [
        (f"{SURVEY}.catchability", {"prior": {"form": "lognormal", "median": 1, "sigma": 0.3}}, ".prior"),
        (f"{SURVEY}.a50", {"fixed": 2, "bounds": [1, 3]}, ".bounds"),
        (f"{SURVEY}.a50", {"fixed": 2, "start": 1}, ".start"),
        (f"{TRAWL}.f[1993]", {"fixed": 0.2}, ""),
    ],
)
def test_an_entry_for_a_parameter_that_cannot_follow_it_is_named(parameter, entry, named):
    study = small({f"fleets.{SURVEY}.catchability": 1, "parameters": {parameter: entry}})
    assert any(f"parameters.{parameter}{named}: not used" in warning for warning in study.warnings)
