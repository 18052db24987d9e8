"""docs/extending.md, run as it is printed, outside the package."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import msm_jax as msm
from msm_jax import extending
from msm_jax.study.extensions import load_file

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
TERM, BELL, SCHAEFER = re.findall(r"```python\n(.*?)```", PAGE, re.S)
PRIOR, TAGGING, SPRAT = re.findall(r"```toml\n(.*?)```", PAGE, re.S)
TRUTH = {"r": 0.6, "k": 1e5, "q": 0.01, "attack": 2e-6}


def sprat_by_hand():
    years = np.arange(1990, 2020)
    catch = 2000 + 9000 * np.sin(np.arange(30) / 6) ** 2
    predator, biomass = 4e4 + 3.5e4 * np.sin(np.arange(30) / 1.5), [TRUTH["k"]]
    for taken, eaters in zip(catch[:-1], predator, strict=False):
        now = biomass[-1]
        biomass.append(now * (1 + TRUTH["r"] * (1 - now / TRUTH["k"]) - TRUTH["attack"] * eaters) - taken)
    return pd.DataFrame({"year": years, "catch": catch, "predator": predator}), np.array(biomass)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    for name, code in {"tagging": TERM, "bell": BELL, "schaefer": SCHAEFER}.items():
        (folder / f"{name}.py").write_text(code)
        load_file(folder / f"{name}.py")
    (folder / "sprat").mkdir()
    series, biomass = sprat_by_hand()
    index = TRUTH["q"] * biomass * np.exp(0.05 * np.random.default_rng(1).standard_normal(30))
    series.to_csv(folder / "sprat" / "series.csv", index=False)
    series[["year"]].assign(value=index).to_csv(folder / "sprat" / "index.csv", index=False)
    (folder / "sprat" / "study.toml").write_text(SPRAT)
    return folder


def in_new_process(home, *arguments, **variables):
    paths = os.pathsep.join([str(Path(msm.__file__).parents[1]), str(home)])
    environment = os.environ | {"PYTHONPATH": paths} | variables
    return subprocess.run([sys.executable, *arguments], cwd=home, env=environment, capture_output=True, text=True)


def test_the_pages_model_fits_peels_samples_and_reports(home, command, monkeypatch):
    assert len(SCHAEFER.splitlines()) < 100
    monkeypatch.chdir(home)
    for line in re.search(r"```sh\n(.*?)```", PAGE, re.S)[1].splitlines():
        status, printed = command(*line.split()[1:])
        assert status == 0, printed
    for result in map(msm.open_result, ("fit", "posterior")):
        found = result.parameters.set_index("name")
        assert all(abs(found.estimate[name] - true) < 3 * found.se[name] for name, true in TRUTH.items())
        assert (found.se < found.estimate).all()
    assert len(msm.open_result("fit").retro_rho)
    for folder in ("fit", "posterior"):
        page = (home / folder / "report.html").read_text(encoding="utf-8")
        assert "Schaefer model" in page and "<img" in page and "could not be drawn" not in page
    with pytest.raises(msm.InputError, match="schaefer"):
        msm.project("fit", years=2)

    opened = in_new_process(home, "-c", "import msm_jax as m; print(len(m.open_result('fit').annual)); m.retro('fit')")
    assert opened.stdout.split() == ["150"]
    assert "unknown model 'schaefer'" in opened.stderr and "--extension" in opened.stderr


def test_the_pages_model_is_the_pages_equation(home):
    objective = msm.objective(home / "sprat")
    x = np.log([TRUTH[name] for name in objective.names])
    np.testing.assert_allclose(objective.quantities(x)["biomass"][:, 0], sprat_by_hand()[1], rtol=1e-12)


def test_the_pages_model_checks_its_input(home):
    study = msm.load(home / "sprat")
    with pytest.raises(msm.InputError, match="no row for 1990"):
        study.replace(tables={"series": study.tables["series"].iloc[1:]})
    with pytest.raises(msm.InputError, match="Did you mean 'index_sd'"):
        study.replace({"index_sdd": 1})


def test_an_extension_comes_through_an_entry_point_or_the_environment(home):
    check = ("-m", "msm_jax", "check", "sprat")
    assert in_new_process(home, *check, MSM_JAX_EXTENSIONS="schaefer.py").returncode == 0
    installed = home / "schaefer-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: schaefer\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[msm_jax.extensions]\nschaefer = schaefer\n")
    try:
        assert in_new_process(home, *check).returncode == 0
    finally:
        (installed / "entry_points.txt").unlink()


def test_a_broken_extension_is_named_with_its_line(tmp_path, command):
    (tmp_path / "broken.py").write_text("x = 1\ny = z\n")
    status, printed = command("--extension", tmp_path / "broken.py", "examples")
    assert status == 2 and "broken.py, row 2" in printed and "NameError" in printed


def test_a_built_in_name_cannot_be_taken_over(hake):
    with pytest.raises(msm.InputError, match="msm_jax's own"):
        extending.register_model("msvpa", hake.definition)
    with pytest.raises(msm.InputError, match="msm_jax's own"):
        extending.register_selectivity("logistic", lambda ages: ages, [])


@pytest.fixture(scope="module")
def extended(home, hake):
    changes = tomllib.loads(PRIOR + TAGGING) | {"fleets.fishery.selectivity": {"form": "bell", "blocks": [1998]}}
    return hake.replace(changes | {"predation.suitability": "none", "parameters.fishery.peak.start": [5, 7]})


def test_the_pages_prior_term_and_curve_by_hand(extended):
    objective = msm.objective(extended)
    parts, reported = objective.components(objective.start), objective.quantities(objective.start)
    prior = -stats.norm.logpdf(np.log(reported["ssb"][-1, 0]), np.log(900_000), 0.2)
    tags = -stats.norm.logpdf(np.log([0.10, 0.12, 0.15]), np.log(0.5 * reported["f"][-3:, 0]), 0.2).sum()
    assert parts["derived_priors.ssb[hake,2003]"] == pytest.approx(prior, rel=1e-12)
    assert parts["terms.tagging"] == pytest.approx(tags, rel=1e-12)
    ages = np.arange(14)
    np.testing.assert_allclose(
        reported["selectivity_by_year"][5:7], np.exp(-(((ages - np.array([[5], [7]])) / 3) ** 2) / 2), rtol=1e-12
    )

    peel = msm.objective(extended.peeled(2001))
    parts, f = peel.components(peel.start), peel.quantities(peel.start)["f"][-3, 0]
    assert parts["derived_priors.ssb[hake,2003]"] == 0
    assert parts["terms.tagging"] == pytest.approx(-stats.norm.logpdf(np.log(0.1), np.log(0.5 * f), 0.2), rel=1e-12)


@pytest.mark.slow
def test_a_tight_prior_holds_its_quantity_through_a_fit_and_a_workbook(extended, tmp_path):
    study = msm.load(extended.replace({'derived_priors."ssb[hake,2003]".sigma': 1e-3}).save(tmp_path / "study.xlsx"))
    fit = msm.fit(study)
    assert fit.converged
    assert fit.annual.query("quantity == 'ssb' and year == 2003").estimate.item() == pytest.approx(9e5, rel=2e-3)


def test_a_term_written_again_is_not_taken_for_its_earlier_self(home):
    from msm_jax.inference.evaluation import evaluate_many
    from msm_jax.inference.objective import Estimation

    for constant in (2.0, 3.0):
        extending.register_term("constant", lambda parameters, quantities, constant=constant: constant)
        estimation = Estimation.of(msm.load(home / "sprat", {"terms.constant": {}}))
        evaluation = next(evaluate_many(estimation.objective, estimation.layout.start[None]))
        assert evaluation.components["terms.constant"] == [constant]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("terms.taging.sd=1", "Did you mean 'tagging'"),
        ("terms.tagging.sd=1", "missing a required"),
        ("terms.tagging.sd=wide", "terms.tagging.sd"),
        ("fleets.fishery.selectivity=bel", "Did you mean 'bell'"),
        ('derived_priors."ssb[hake,1900]"={form="normal",mean=1,sd=1}', "there is no year 1900"),
    ],
)
def test_check_names_a_bad_addition(home, command, change, cause):
    status, printed = command("check", "chilean-hake", "--set", change)
    assert status == 2 and cause in printed
