import numpy as np
import pandas as pd

import msm_jax as msm
from scripts import make_chilean_hake


def test_the_seeded_script_makes_the_bundled_example(hake, tmp_path):
    make_chilean_hake.main(tmp_path)
    remade = msm.load(tmp_path)
    assert remade.settings == hake.settings
    for name, table in hake.tables.items():
        pd.testing.assert_frame_equal(remade.tables[name], table)


def test_the_example_recovers_its_truth_and_says_that_it_is_simulated(hake_fit):
    estimates = hake_fit.parameters[hake_fit.parameters["name"].str.startswith("fishery.f[")]
    assert (np.abs(estimates["estimate"] - make_chilean_hake.TRUTH["fishery.f"]) < 3 * estimates["se"]).all()
    assert "Simulated: Catches" in repr(hake_fit)
