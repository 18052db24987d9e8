"""Catch options with draws, on cod with two fisheries, of which the longlines discard all that they catch."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.cli import main
from tests.invariants.reading import agree, series
from tests.invariants.systems.base import NO_PREDATION, second_fishery
from tests.invariants.systems.catch_at_age import SYSTEM

LIMITS = {"blim": 6e4, "btrigger": 9e4, "fmsy": 0.3}
ROWS = [
    ("all", "cod", 2008, "catch", 20_000),
    ("shared", "cod", 2009, "landings", 15_000),
    ("again", "cod", 2009, "landings", 15_000),
    ("split", "longline", 2009, "catch", 1000),
    ("split", "cod", 2009, "f", "0.5 x Fmsy"),
    ("each", "longline", 2009, "catch", 9000),
    ("each", "trawl", 2009, "catch", 30_000),
]
PLANS = pd.DataFrame(ROWS, columns=["option", "fleet", "year", "target", "value"])


@pytest.fixture(scope="module")
def fit():
    second_fishery()(draft := SYSTEM.draft().set(NO_PREDATION | {"limits": {"cod": LIMITS, "sprat": {"fmsy": 0.4}}}))
    draft.add("landed", pd.DataFrame({"fleet": ["longline"], "share": 0}))
    return draft.solve()


def run(fit, **options):
    return msm.project(fit, **{"plans": PLANS, "draws": 200, "progress": False} | options)


def of(table, option):
    return table[table["option"] == option].drop(columns="option").reset_index(drop=True)


def test_fisheries_share_a_target_or_make_up_the_rest(fit):
    found = run(fit)
    shared, split, each = (of(found.catch_options_fleets, x) for x in ("shared", "split", "each"))
    last = fit.parameters.set_index("name")["estimate"]
    tops = fit.selectivity.groupby("fleet")["selectivity"].max()
    f = series(shared, "f", "fleet")
    agree(
        f["longline"] / f["trawl"], last["longline.f[2007]"] * tops["longline"] / last["trawl.f[2007]"] / tops["trawl"]
    )
    catch = series(shared, "catch", "fleet").loc[2009]
    agree(catch["trawl"], 15_000)
    agree(series(of(found.catch_options, "shared"), "discards").loc[2009, "cod"], catch["longline"])
    agree(series(split, "catch", "fleet").loc[2009, "longline"], 1000)
    agree(series(of(found.catch_options, "split"), "f").loc[2009, "cod"], 0.15)
    agree(series(each, "catch", "fleet").loc[2009, ["longline", "trawl"]], [9000, 30_000])
    pd.testing.assert_frame_equal(of(found.catch_options, "shared"), of(found.catch_options, "again"))
    cod = of(found.catch_options, "each").query("species == 'cod'")
    agree(series(cod, "catch_change_percent").loc[2009], 95)


def test_the_risk_is_the_share_of_draws_under_the_limit(fit):
    ssb = of(run(fit).catch_options, "each").query("species == 'cod' and year == 2010 and quantity == 'ssb'").iloc[0]
    for column, share in (("lower", 0.025), ("estimate", 0.5)):
        chance = series(of(run(fit, limit={"cod": ssb[column] * 1.000002}).catch_options, "each"), "chance_below_limit")
        assert chance.loc[2010, "cod"] == pytest.approx(share, abs=0.006)


def test_sources_of_recruits(fit):
    past = series(fit.annual, "recruits")["cod"]

    def recruits(**options):
        table = of(run(fit, **options).catch_options, "shared")
        return table.query("species == 'cod' and quantity == 'recruits' and year == 2009").iloc[0]

    agree(recruits(draws=0)["estimate"], past.mean())
    geometric = np.exp(np.log(past.loc[2002:2005]).mean())
    agree(recruits(draws=0, recruits="geometric_mean", recruit_years="2002-2005")["estimate"], geometric)
    drawn = recruits(recruits="resample", recruit_years=3)
    agree(drawn[["lower", "estimate", "upper"]], np.sort(past.iloc[-3:]))
    spread, sd = recruits(draws=2000), np.log(past).std(ddof=0)
    agree(spread[["lower", "upper"]], past.mean() * np.exp(np.array([-1.96, 1.96]) * sd - sd**2 / 2), 0.05)


def test_the_usual_table_is_kept_beside_named_plans(fit, tmp_path, capsys):
    folder = str(fit.save(tmp_path / "fit", report=False))
    PLANS.to_csv(tmp_path / "plans.csv", index=False)
    for words in (["--plans", str(tmp_path / "plans.csv"), "--name", "mine"], ["--ices-table"]):
        with pytest.raises(SystemExit) as ended:
            main(["project", folder, *words, "--draws", "0", "--no-report"])
        assert not ended.value.code
    assert "sprat has no Btrigger, Fpa, Flim, Blim, Bpa" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "fit" / "catch_options.csv")
    assert list(table) == ["option", "species", "year", "quantity", "estimate", "lower", "upper"]
    agree(series(of(table, "F = Fmsy"), "f").loc[2009], [0.3, 0.4])
    agree(series(of(table, "SSB = Blim"), "ssb").loc[2010, "cod"], LIMITS["blim"])
    catch = series(of(table, "Catch -15%"), "catch")
    agree(catch.loc[2009], 0.85 * catch.loc[2008])
    assert set(pd.read_csv(tmp_path / "fit" / "catch_options-mine.csv")["option"]) == {
        "shared",
        "again",
        "split",
        "each",
    }
    assert msm.open_result(folder).plot("catch_options").axes


@pytest.mark.long
def test_under_median_targets_a_change_is_that_of_the_medians(fit):
    rows = [("cod", 2009, "catch_change", -0.15), ("sprat", 2009, "ssb_change", -0.1)]
    table = run(fit, plans=pd.DataFrame(rows, columns=PLANS.columns[1:]), meet="median", draws=10).catch_options
    agree(series(table, "catch_change_percent").loc[2009, "cod"], -15)
    agree(series(table, "ssb_change_percent").loc[2010, "sprat"], -10)
    agree(series(table, "catch").pct_change().loc[2009, "cod"], -0.15)


@pytest.mark.long
def test_a_last_year_without_a_catch_is_fished_anew():
    draft = SYSTEM.draft()
    draft.tables["catch"].loc[draft.tables["catch"]["year"] == 2007, "catch"] = np.nan
    fit = draft.solve()
    rows = [{"option": x, "fleet": "all", "year": 2007, "target": "f_multiplier", "value": x} for x in (1, 0)]
    table = run(fit, plans=rows, draws=0, average_years={"maturity": 3, "m1": 3, "ration": 3}).catch_options
    for quantity in ("ssb", "recruits", "catch", "eaten"):
        agree(series(of(table, "1"), quantity).loc[2007], series(fit.annual, quantity).loc[2007], 1e-6)
    assert (series(of(table, "0"), "catch") == 0).all(axis=None)
