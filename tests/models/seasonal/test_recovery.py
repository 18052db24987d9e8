"""Against a sea that was simulated in NumPy, by code that the package does not share."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.importers.lowestoft.files import read_matrix
from scripts import make_three_species as truth

KEYS = ["species", "year", "season", "age"]
FEEDING = {f"{x}.vulnerability[{prey}]": v for x, own in truth.VULNERABILITY.items() for prey, v in own.items()} | {
    "cod.preferred_log_ratio": truth.PREFERRED,
    "cod.preference_sd": truth.PREFERENCE_SD,
}
pytestmark = pytest.mark.slow


def ssb(result):
    return result.annual.query("quantity == 'ssb'").set_index(["species", "year"])


def test_data_without_error_give_back_the_truth(example, fitted, sea):
    """With the errors fixed, the pull of the recruitment curve is all that stands between the fit and the truth."""
    errors = {f"{fleet}.sd": {"fixed": 0.02} for fleet in example.settings["fleets"]}
    errors |= {f"{predator}.precision": {"fixed": 1e3} for predator in truth.VULNERABILITY}
    errors |= {f"{name}.recruitment_sigma": {"fixed": 10} for name in truth.STOCKS}
    exact = example.replace({"parameters": errors}, tables=truth.tables_of(sea, None))
    result = msm.fit(exact, start=fitted, progress=False)
    found, expected = result.tables["at_season"].set_index(KEYS), sea.set_index(KEYS)
    assert len(found) == len(expected)
    for column in ("numbers", "f", "m2"):
        np.testing.assert_allclose(found[column].reindex(expected.index), expected[column], 2e-3, 1e-5, err_msg=column)
    np.testing.assert_allclose(ssb(result)["estimate"], truth.true_ssb(sea), 2e-3)
    estimates = result.parameters.set_index("name")["estimate"]
    np.testing.assert_allclose(estimates[list(FEEDING)], list(FEEDING.values()), 2e-3)


def test_the_examples_intervals_hold_the_truth(fitted, sea):
    assert fitted.converged
    found, true = ssb(fitted), truth.true_ssb(sea)
    assert true.between(found["lower"], found["upper"]).mean() > 0.85
    known = FEEDING | {"trawl.sd[1]": truth.CATCH_SD, "cod.precision": truth.PRECISION}
    rows = fitted.parameters.set_index("name").loc[list(known)]
    assert (np.abs(rows["estimate"] - pd.Series(known)) < 3 * rows["se"]).all()


def test_the_stages_and_the_direct_road_meet(example, fitted):
    direct = msm.fit(example.replace({"staged": False}), progress=False)
    assert direct.summary["objective"] == pytest.approx(fitted.summary["objective"], abs=1e-6)


def test_export_writes_m1_plus_m2_in_lowestoft_form(fitted, command, tmp_path):
    fitted.save(tmp_path / "fit", report=False)
    assert command("export", tmp_path / "fit", "--to", "lowestoft", "--out", tmp_path / "m")[0] == 0
    title, *header, first = (tmp_path / "m/herring_natmor.dat").read_text().splitlines()[:6]
    assert title.endswith("simulated data")
    assert header == ["1 5", "2005 2020", "0 4", "1"]
    seasons = fitted.tables["at_season"].query("species == 'herring'")
    expected = seasons.eval("(m1 + m2) / 4").groupby([seasons["year"], seasons["age"]]).sum().unstack()
    np.testing.assert_allclose(read_matrix(tmp_path / "m/herring_natmor.dat", []).values, expected, atol=1e-6)
    assert len(first.split()) == 5
    assert command("export", tmp_path / "fit", "--out", tmp_path / "m")[0] == 2


def test_jitter_and_peels_work(fitted):
    assert msm.jitter(fitted, starts=3, progress=False).jitter["converged"].all()
    peels = msm.retro(fitted, peels=2, progress=False)
    early = peels.retro.query("year == 2008 and quantity == 'ssb'").pivot(
        index="species", columns="peel", values="estimate"
    )
    np.testing.assert_allclose(early[[1, 2]].div(early[0], axis=0), 1, atol=0.2)
