"""Natural mortality, as single-species assessments read it."""

from types import SimpleNamespace

import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.results.lowestoft import natural_mortality_files

COLUMNS = ["species", "sex", "year", "age", "m1", "m2"]


def result_with(rows, **provenance):
    return SimpleNamespace(
        at_age=pd.DataFrame(rows, columns=COLUMNS),
        converged=False,
        summary={"provenance": provenance},
        study=SimpleNamespace(title="Gulf"),
    )


def test_each_sex_has_its_own_file_and_each_file_the_cautions():
    stocks = [("flounder", "female", 0.2), ("flounder", "male", 0.35), ("cod", "both", 0.3)]
    rows = [(name, sex, 2000, age, m1, 0.5 / age) for name, sex, m1 in stocks for age in (1, 2)]
    files = natural_mortality_files(result_with(rows, assumed="M1"))
    assert list(files) == ["flounder_female_natmor.dat", "flounder_male_natmor.dat", "cod_natmor.dat"]
    assert files["flounder_male_natmor.dat"].decode().splitlines() == [
        "flounder male: M1 + M2 from Gulf; NOT CONVERGED; assumed inputs",
        *("1 5", "2000 2000", "1 2", "1", "0.850000 0.600000"),
    ]


def test_a_model_without_ages_is_refused():
    with pytest.raises(msm.InputError, match="nothing to export"):
        natural_mortality_files(result_with([]))
