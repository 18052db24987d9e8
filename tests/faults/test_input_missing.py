"""A value that is missing is not a zero: each year may have its own plus bin, and doubtful blanks are named."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import msm_jax as msm
from tests.support.small import HAKE, ROWS, SURVEY, TRAWL, with_cell, write_folder

TOML = """model = "catch_at_age"
years = [2001, 2008]
predation.suitability = "none"
species.cod = { ages = [1, 4], m1 = 0.2 }
fleets.trawl = { species = "cod", kind = "fishery" }
fleets.survey = { species = "cod", kind = "survey", catchability = 1, selectivity = "given" }
"""
YEARS = range(2001, 2009)
CATCH = [434.9, 624.9, 745.0, 788.4, 659.7, 483.9, 385.3, 418.7]
INDEX = [2929.2, 2949.2, 2766.7, 2452.6, 2095.1, 1878.1, 1907.9, 2030.5]
# The first four years were aged only to 3+.
SHARES = [
    [0.0473, 0.1826, 0.77],
    [0.0582, 0.1837, 0.7581],
    [0.0445, 0.2311, 0.7244],
    [0.0665, 0.1839, 0.7496],
    [0.0621, 0.2692, 0.2202, 0.4485],
    [0.0829, 0.2342, 0.3052, 0.3777],
    [0.0548, 0.2928, 0.2588, 0.3936],
    [0.0658, 0.1975, 0.3372, 0.3995],
]
TABLES = {
    "biology": "species,age,weight,maturity\ncod,1,0.1,0\ncod,2,0.4,0.5\ncod,3,0.9,1\ncod,4,1.6,1\n",
    "catch": [["year", "trawl", "cv"], *([str(y), str(x), 0.05] for y, x in zip(YEARS, CATCH, strict=True))],
    "indices": [["year", "survey", "cv"], *([str(y), str(x), 0.1] for y, x in zip(YEARS, INDEX, strict=True))],
    "selectivity": "fleet,1,2,3,4\nsurvey,1,1,1,1\n",
}


def wide(header, early, late):
    rows = [["trawl", str(y), 200, *(early(x) if len(x) == 3 else late(x))] for y, x in zip(YEARS, SHARES, strict=True)]
    return [["fleet", "year", "sample_size", *header.split()], *rows]


def long(column="age", labels=("1", "2", "3", "4")):
    rows = [
        ["trawl", str(year), labels[at] + "+" * (at == len(shares) - 1), share, 200]
        for year, shares in zip(YEARS, SHARES, strict=True)
        for at, share in enumerate(shares)
    ]
    return [["fleet", "year", column, "value", "sample_size"], *rows]


def load(folder, ages=None, settings=None, **tables):
    tables |= {} if ages is None else {"age_compositions": ages}
    return msm.load(write_folder(folder / "study", TABLES | tables, TOML), settings)


def first_ssb(result):
    return result.annual.query("quantity == 'ssb' and year == 2001")["estimate"].item()


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    return msm.fit(load(tmp_path_factory.mktemp("pooled"), long()))


def test_a_year_has_its_own_plus_bin(pooled):
    assert pooled.converged
    # The data have no noise, so the true 2,669 t come back but for the pull of the penalty on recruits.
    assert first_ssb(msm.fit(pooled.study.replace({"species.cod.recruitment.sigma": 3}))) == pytest.approx(2669, abs=1)
    assert first_ssb(pooled) == pytest.approx(2669, rel=2e-3)
    assert not pooled.study.warnings
    fits = pooled.fits.query("kind == 'ages'")
    assert fits.groupby("year").size().tolist() == [3] * 4 + [4] * 4
    np.testing.assert_allclose(fits.groupby("year")["predicted"].sum(), 1)
    assert fits["residual"].abs().max() < 3


@pytest.mark.parametrize(
    "ages",
    [
        *(
            wide("1 2 3 3+ 4+", lambda x, g=g: [*x[:2], g, x[2], g], lambda x, g=g: [*x[:3], g, x[3]])
            for g in (None, "NA", 0)
        ),
        wide("1 2 3 4 plus_bin", lambda x: [*x, None, 3], lambda x: [*x, None]),
    ],
)
def test_wide_tables_say_the_same(pooled, tmp_path, ages):
    study = load(tmp_path, ages)
    assert not study.warnings
    ours, theirs = (x.tables["age_compositions"].reset_index(drop=True) for x in (study, pooled.study))
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.slow
def test_plus_bins_survive_saving(pooled, tmp_path):
    reopened = msm.open_result(pooled.save(tmp_path / "fit", report=False)).study
    for study in (reopened, *(msm.load(reopened.save(tmp_path / name)) for name in ("study", "study.xlsx"))):
        assert first_ssb(msm.fit(study)) == pytest.approx(first_ssb(pooled))


@pytest.mark.slow
def test_lengths_have_plus_bins_too(pooled, tmp_path):
    key = "species,age,length,probability\n" + "".join(f"cod,{age},{10 * age},1\n" for age in range(1, 5))
    study = load(tmp_path, length_compositions=long("length", ("10", "20", "30", "40")), age_length=key)
    assert first_ssb(msm.fit(study)) == pytest.approx(first_ssb(pooled))


def test_a_pooled_year_has_the_likelihood_and_the_draws_of_its_own_bins(tmp_path):
    from msm_jax.models.base import build

    study = load(tmp_path, long(), {"fleets.trawl.compositions": {"form": "dirichlet_multinomial", "added": 0.01}})
    counts, shares = np.array([10, 40, 150, 0]), np.array([0.1, 0.3, 0.6, 0])
    ages = build(study).model.observations["trawl.ages"].with_observed(np.tile(counts / 200, (8, 1)))
    predicted, values = np.tile(shares, (8, 1)), {"trawl.ages_weight": np.array(0.2)}
    expected = -stats.dirichlet_multinomial.logpmf(counts[:3] + 2, 50 * (shares[:3] + 0.01), 206)
    assert ages.nll(predicted, values)[0] == pytest.approx(expected, rel=1e-9)
    assert not ages.draw(predicted, values, np.random.default_rng(0))[:4, 3].any()


@pytest.mark.slow
def test_blanks_keep_their_reading_and_draw_a_warning(tmp_path):
    result = msm.fit(load(tmp_path, wide("1 2 3 4", lambda x: [*x, None], list)))
    assert first_ssb(result) == pytest.approx(834, abs=1)
    (warning,) = result.study.warnings
    assert all(x in warning for x in ("age 4 in 2001, 2002, 2003, 2004", "write 0", "3+"))
    assert not load(tmp_path, wide("1 2 3 4", lambda x: [*x, 0], list)).warnings


@pytest.mark.parametrize(
    ("table", "column", "row", "named"),
    [
        ("age_compositions", "value", 11, f"{SURVEY} 1992 age 2"),
        ("length_compositions", "value", 3, f"{TRAWL} 1992 length 20"),
        ("diet", "proportion", 4, f"1993 {HAKE} age 2 other"),
    ],
)
def test_an_na_in_a_sample_is_named(tmp_path, table, column, row, named):
    study = msm.load(write_folder(tmp_path / "study", with_cell(table, row, column, "NA", ROWS)))
    assert any(f"row {row}" in x and named in x and "write 0" in x for x in study.warnings)


def test_an_na_in_a_wide_table_is_named_in_every_variant(tmp_path):
    study = load(tmp_path, wide("1 2 3 4", lambda x: [*x, 0], lambda x: ["NA", *x[1:]] if x[0] > 0.08 else x))
    for variant in (study, study.replace({"species.cod.m1": 0.3})):
        (warning,) = variant.warnings
        assert "row 7, column 1" in warning
        assert "trawl 2006 age 1" in warning


def test_fish_above_a_plus_bin_are_refused(tmp_path):
    with pytest.raises(msm.InputError, match=r"3\+ takes in all above it, yet trawl also has 4 in 2001"):
        load(tmp_path, wide("1 2 3+ 4", lambda x: [*x, 0.1], lambda x: [*x[:2], None, x[3]]))
