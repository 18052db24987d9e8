import pytest

import msm_jax as msm
from tests.support import small


@pytest.fixture(scope="session")
def clean():
    return msm.Study(small.SETTINGS, small.frames())


@pytest.fixture
def load_folder(tmp_path):
    return lambda *tables, **form: msm.load(small.write_folder(tmp_path / "study", *tables, **form))


@pytest.fixture
def load_workbook(tmp_path):
    return lambda *tables, **form: msm.load(small.write_workbook(tmp_path / "study.xlsx", *tables, **form))
