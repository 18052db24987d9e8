"""Procedures that need no refit, on the bundled hake."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.report.panels.closed_loop import data_table

RULE = {"hake": {"annual_f": 0.3, "trigger": 2e6, "limit": 2e5}}
CONSTANT = {"hake": {"annual_f": 0.2}}


def run(fit, **options):
    return msm.mse(fit, progress=False, **{"years": 4, "replicates": 0, "assessment": "perfect"} | options)


def paths(result, column, procedure=None):
    rows = result.mse_replicates
    rows = rows[rows["procedure"] == (procedure or rows["procedure"].iloc[0])]
    return rows.pivot(index="replicate", columns="year", values=column).to_numpy()


def test_perfect_knowledge_equals_a_projection_under_the_same_rule_and_seed(hake_fit):
    loop = run(hake_fit, rule=RULE, replicates=10, years=10, seed=3)
    forecast = msm.project(hake_fit, rule=RULE, draws=10, years=10, seed=3, progress=False).projection
    both = loop.mse_years.merge(forecast, on=["species", "year", "quantity"])
    assert set(both["quantity"]) >= {"ssb", "catch", "f"}
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(both[f"{column}_x"], both[f"{column}_y"], rtol=1e-7)
    assert 0 < paths(loop, "f").min() < 0.25, "the rule must have cut F"


def test_with_no_fishing_depletion_is_one(hake_fit):
    loop = run(hake_fit, rule={"hake": {"annual_f": 0}}, replicates=2)
    np.testing.assert_allclose(paths(loop, "depletion"), 1)
    assert not paths(loop, "catch").any()


def test_a_stock_that_seems_larger_gives_more_catch_and_passes_its_trigger_sooner(hake_fit):
    full = run(hake_fit, rule=CONSTANT)
    ssb, catch = paths(full, "ssb")[0, 0], paths(full, "catch")[0, 0]
    rule = {"hake": {"annual_f": 0.2, "trigger": 1.4 * ssb}}
    assert paths(run(hake_fit, rule=rule), "catch")[0, 0] < 0.8 * catch
    assert paths(run(hake_fit, rule=rule, assessment="error", bias=0.5), "catch")[0, 0] == pytest.approx(1.5 * catch)


def test_an_error_has_the_mean_spread_and_memory_that_were_asked_for(hake_fit):
    options = {"cv": 0.3, "bias": -0.2, "autocorrelation": 0.6, "years": 40, "replicates": 20}
    factor = 1 + paths(run(hake_fit, assessment="error", rule={"hake": {"annual_f": 0.05}}, **options), "stock_error")
    assert factor.mean() == pytest.approx(0.8, abs=0.05)
    assert factor.std() / factor.mean() == pytest.approx(0.3, abs=0.04)
    assert np.corrcoef(np.log(factor[:, 1:]).ravel(), np.log(factor[:, :-1]).ravel())[0, 1] == pytest.approx(
        0.6, abs=0.1
    )


def test_a_catch_changes_by_no_more_than_is_allowed(hake_fit):
    last = hake_fit.annual.query("quantity == 'catch'")["estimate"].iloc[-1]
    loop = run(hake_fit, rule={"hake": {"annual_f": 1e-3}}, max_change=0.1)
    np.testing.assert_allclose(paths(loop, "catch")[0], last * 0.9 ** np.arange(1, 5), rtol=1e-6)


def test_the_index_rule_takes_two_values_over_three(hake_fit):
    index = hake_fit.study.tables["indices"].sort_values("year")["value"].to_numpy()
    last = hake_fit.annual.query("quantity == 'catch'")["estimate"].iloc[-1]
    loop = run(hake_fit, assessment="index", max_change=1.0)
    assert paths(loop, "advice")[0, 0] == pytest.approx(last * index[-2:].mean() / index[-5:-2].mean(), rel=1e-6)
    assert data_table(loop)[["Table", "Of", "Years"]].to_numpy().tolist() == [["indices", "acoustic", 3]]
    assert paths(loop, "advice")[0, -1] != paths(loop, "advice")[0, 0]


def test_an_option_without_effect_is_named(hake_fit):
    assert "cv is not used, since no procedure has the assessment 'error'." in run(hake_fit, cv=0.3).warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assessment": "perfct"}, "Did you mean 'perfect'"),
        ({"assessment": ["perfect", "Perfect"]}, "two procedures called perfect"),
        ({"rule": {"hak": {"f": 0.2}}}, "Did you mean 'hake'"),
        ({"rule": {"hake": {"f": 0.2, "trigger": 1, "limit": 2}}}, "above its limit"),
        ({"rule": {"hake": {"annual_f": 0.2}, "fishery": {"f": 0.2}}}, "two rules"),
        ({"rule": {"hake": {"annual_f": 0.2, "trigger": "Btrigger"}}}, "limits.hake.btrigger"),
        ({"max_change": 20}, "0.2 for 20%"),
        ({"assessment": "index", "index": "acustic"}, "Did you mean 'acoustic'"),
        ({"assessment": "southern-chile"}, "where the truth's species are hake"),
        ({"procedures": {"a": {"max_chnge": 0.1}}}, "Did you mean 'max_change'"),
        ({"blim": {"cod": 1}}, "'cod' is no species"),
        ({"replicates": 1}, "at least 2"),
    ],
)
def test_bad_options_are_refused(hake_fit, options, message):
    with pytest.raises(msm.InputError, match=message):
        run(hake_fit, **options)


def test_the_command_reads_a_table_and_writes_tables_and_plots(hake_fit, command, tmp_path):
    hake_fit.save(tmp_path / "fit", report=False)
    rows = "Procedure;Assessment;Species;F;Trigger;CV\nlow;perfect;HAKE;0,1;;\nhigh;error;hake;0,4;900 000;0,3\n"
    (tmp_path / "rules.csv").write_text(rows)
    options = ("--years", 3, "--replicates", 3, "--blim", "hake=1e9", "--no-report")
    status, printed = command("mse", tmp_path / "fit", "--procedures", tmp_path / "rules.csv", *options)
    assert status == 0, printed
    understood = pd.read_csv(tmp_path / "fit" / "mse_procedures.csv").fillna(0)
    assert understood[["f", "trigger", "cv"]].to_numpy().tolist() == [[0.1, 0, 0], [0.4, 9e5, 0.3]]
    result = msm.open_result(tmp_path / "fit")
    assert result.mse_summary.query("quantity == 'risk'")["estimate"].tolist() == [1, 1]
    marks = [bars.lines[0].get_xydata()[0] for bars in result.plot("mse_trade_offs").axes[0].containers]
    np.testing.assert_allclose(marks, [[100, x] for x in result.mse_summary.query("quantity == 'yield'")["estimate"]])
    assert len(result.plot("mse_paths").axes) == 3


def test_a_fault_in_the_table_is_named_by_row_and_column(hake_fit, tmp_path):
    (tmp_path / "rules.csv").write_text("procedure,assessment,species,f\na,perfect,hake,0.2\nb,perfect,haik,fast\n")
    with pytest.raises(msm.InputError, match=r"(?s)rules.csv.*row 3.*species.*haik.*row 3.*'fast' is neither"):
        run(hake_fit, procedures=tmp_path / "rules.csv")
