import numpy as np
import pytest

import msm_jax as msm
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.diagnostics.starts import Starts, chosen_stocks
from msm_jax.inference.objective import Estimation
from tests.invariants.systems import seasonal


@pytest.fixture(scope="module")
def base_fit():
    """Every estimate is a tenth above its start."""
    draft = seasonal.SYSTEM.draft()
    study = msm.Study(draft.settings, draft.tables)
    layout = Estimation.of(study).layout
    return BaseFit(study, layout.start + 0.1 * layout.free, np.zeros((0, 0)))


def moved(base_fit, number, species=()):
    refit = Starts(base_fit, 0, 1.0, species).refit(number)
    layout, changed = refit.estimation.layout, refit.theta != base_fit.theta
    owners = {name.partition(".")[0] for name in layout.names[changed]}
    return owners, np.array_equal(refit.theta[changed], layout.start[changed]), len(refit.estimation.setup.stages)


def test_a_staged_model_begins_each_stock_afresh_before_it_scatters_them_all(base_fit):
    assert moved(base_fit, 0) == ({"cod", "trawl"}, True, 1)
    assert moved(base_fit, 1) == ({"sprat", "seine"}, True, 1)
    assert moved(base_fit, 2) == ({"cod", "trawl", "sprat", "seine"}, False, 5)
    assert moved(base_fit, 3) == ({"cod", "trawl", "sprat", "seine"}, False, 1)


def test_a_chosen_stock_is_all_that_moves(base_fit):
    assert moved(base_fit, 0, ("sprat",)) == ({"sprat", "seine"}, True, 1)
    assert moved(base_fit, 2, ("sprat",)) == ({"sprat", "seine"}, False, 1)
    with pytest.raises(msm.InputError, match=r"no estimated stock named spratt\. There are cod, sprat"):
        chosen_stocks(base_fit.estimation, "spratt")
