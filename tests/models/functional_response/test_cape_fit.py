import pytest

import msm_jax as msm
from tests.support.evaluate import evaluate

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cape_fit(cape):
    return msm.fit(cape)


def test_fit_from_default_starts_covers_the_true_depletion(cape_fit, true_cape):
    assert cape_fit.converged, cape_fit.warnings
    depletion = cape_fit.estimates["depletion"]
    truth = evaluate(true_cape).report["depletion"]
    lower, upper = (depletion.sel(statistic=end, species=true_cape.species).values for end in ("lower", "upper"))
    inside = (lower - 1e-9 <= truth) & (truth <= upper + 1e-9)
    assert inside.all()
    assert (upper[-1] / lower[-1] < 2.5).all()


def test_report_has_the_models_own_plots(cape_fit, tmp_path):
    names = {"depletion_from_unfished", "natural_mortality", "daily_ration", "diet_by_length", "prey_ages"}
    assert names <= set(cape_fit.plot_names())
    page = (cape_fit.save(tmp_path / "out") / "report.html").read_text()
    assert "Daily ration" in page
    assert "not an assessment of Cape hake" in page
