"""What the options refuse, and what they warn of, before any fit."""

import pandas as pd
import pytest

import msm_jax as msm

SQUID = {"outside_predators.squid.other_food": 1e6}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def stomach(*rows):
    return {"diet": table("predator predator_age prey prey_age proportion sample_size", *rows)}


@pytest.mark.parametrize(
    ("changes", "tables", "words"),
    [
        ({"fleets.fishery.selectivity": "dome"}, {}, "unknown form 'dome'"),
        ({"fleets.fishery.selectivity": "given"}, {}, "needs its rows"),
        ({"fleets.fishery.selectivity": {"form": "free", "flat_from": 0}}, {}, "no age is left"),
        ({"fleets.fishery.selectivity": {"form": "shared", "fleet": "fishery"}}, {}, "Choose from: acoustic"),
        (
            {"fleets.fishery.selectivity": "given"},
            {"selectivity": table("fleet age selectivity", ("fishery", 0, 1))},
            "no selectivity for age 1",
        ),
        ({"fleets.fishery.compositions": {"form": "dirichlet_multinomial", "weight": "francis"}}, {}, "own weight"),
        ({"species.hake.recruitment.steepness": 0.7}, {}, "steepness needs form"),
        ({"species.hake.recruitment": {"form": "beverton_holt", "steepness": 2}}, {}, "at most 1"),
        ({"species.hake.m1_terms.squid.years": [2010, 2012]}, {}, "outside the study's"),
        ({"species.hake.m1_terms": {"a": {"ages": [0, 3]}, "b": {"ages": [3, 5]}}}, {}, "a and b both set M1"),
        ({"species.hake.m1_terms.x": {"form": "covariate", "covariate": "sst"}}, {}, "has no 'sst'"),
        (
            {"species.hake.m1_terms.x": {"form": "covariate", "covariate": "sst"}},
            {"covariates": table("covariate year value", ("sst", 1992, -1))},
            "no value for year 1993",
        ),
        ({"species.hake.ration": {"form": "growth", "efficiency": [0.1, 0.2]}}, {}, "each of the 14 ages"),
        ({}, stomach(("hake", 5, "hake", None, 0.2, 10)), "needs its age.*lognormal"),
        ({"predation.suitability": "free"}, stomach(("hake", 5, "hake", 0, 0.2, None)), "needs one sample size"),
        (
            {"predation.suitability": "gamma"},
            stomach(("hake", 5, "hake", 0, 0.2, 10), ("hake", 5, "hake", None, 0.3, 10)),
            "both by age and as a whole",
        ),
        ({"predation.suitability": "given"}, {}, "no row in these years"),
        (SQUID, {}, "squid has no numbers for year 1992"),
        (
            SQUID | {"predation.suitability": "lognormal"},
            {"outside_predators": table("predator numbers ration", ("squid", 10, 50))},
            "squid has no weight",
        ),
        ({}, {"ageing_error": table("species age read_age probability", ("hake", 0, 0, 1))}, "at ages 1, 2"),
        (
            {},
            {"age_length": table("species age length probability", *(("hake", x, 11, 1) for x in range(14)))},
            "no bin of age_length starts at 10 cm",
        ),
    ],
)
def test_refusals(hake, changes, tables, words):
    with pytest.raises(msm.InputError, match=words):
        hake.replace(changes, tables=tables)


def test_a_species_without_an_index_draws_a_warning(hake):
    indices = hake.tables["indices"]
    for rows, expected in ((indices, 0), (indices.head(1), 0), (indices.head(0), 1), (indices.assign(value=None), 1)):
        warnings = hake.replace(tables={"indices": rows}).warnings
        assert sum("hake has no index" in warning for warning in warnings) == expected


def test_a_selectivity_block_without_compositions_draws_a_warning(hake):
    lengths = hake.tables["length_compositions"].query("not (fleet == 'fishery' and 1996 <= year <= 1998)")
    blocks = {"fleets.fishery.selectivity.blocks": [1996, 1999]}
    assert not any("block" in warning for warning in hake.replace(blocks).warnings)
    warnings = hake.replace(blocks, tables={"length_compositions": lengths}).warnings
    assert sum("block" in warning for warning in warnings) == 1
    assert any("the block 1996-1998 has no compositions" in warning for warning in warnings)
