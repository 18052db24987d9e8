import os
from pathlib import Path

import pytest

import msm_jax as msm
from tests.support import small


def pytest_configure(config):
    # For the workers, which already fill the cores: idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The quick tests spend their time compiling, which this halves. The slow ones compile as users do.
    if config.getoption("markexpr") == "not slow and not long":
        os.environ["XLA_FLAGS"] += " --xla_backend_optimization_level=0"


@pytest.fixture(scope="session")
def reference_data():
    if "MSM_JAX_REFERENCE_DATA" not in os.environ:
        pytest.skip("needs real data that cannot be redistributed; set MSM_JAX_REFERENCE_DATA to their folder")
    return Path(os.environ["MSM_JAX_REFERENCE_DATA"])


@pytest.fixture(scope="session")
def hake():
    return msm.load("chilean-hake")


@pytest.fixture(scope="session")
def hake_fit(hake):
    return msm.fit(hake)


@pytest.fixture(scope="session")
def hake_posterior(hake_fit):
    return msm.sample(hake_fit, chains=2, draws=300, warmup=200, seed=1)


@pytest.fixture
def command(capsys):
    """Run msm-jax in this process. Returns its exit status and all that it printed."""
    from msm_jax.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stopped.value.code, printed.out + printed.err

    return run


@pytest.fixture(scope="session")
def clean():
    return msm.Study(small.SETTINGS, small.frames())


@pytest.fixture
def load_folder(tmp_path):
    return lambda *tables, **form: msm.load(small.write_folder(tmp_path / "study", *tables, **form))


@pytest.fixture
def load_workbook(tmp_path):
    return lambda *tables, **form: msm.load(small.write_workbook(tmp_path / "study.xlsx", *tables, **form))
