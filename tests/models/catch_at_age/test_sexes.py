"""Two sexes: against one, and against a simulation."""

import numpy as np
import pytest

import msm_jax as msm
from msm_jax.models.base import build
from tests.invariants.systems.catch_at_age import SYSTEM
from tests.models.catch_at_age import two_sexes
from tests.support.evaluating import at

BOTH = {"species.cod.sexes": 2, "species.sprat.sexes": 2}
CURVES = {"species.cod.recruitment": "beverton_holt", "fleets.trawl.selectivity": "free"}


def one_and_two(changes):
    """With one sex, maturity holds the share of females."""
    draft = SYSTEM.draft().set(changes)
    if changes.get("predation.suitability") == "given":
        rows = draft.tables.pop("diet").query("year == 2002").drop(columns=["year", "sample_size"])
        draft.tables["suitability"] = rows.rename(columns={"proportion": "suitability"})
    two, biology = msm.Study(draft.settings, draft.tables).replace(BOTH), draft.tables["biology"]
    return msm.Study(draft.settings, draft.tables | {"biology": biology.assign(maturity=biology["maturity"] / 2)}), two


@pytest.mark.parametrize(
    "changes",
    [
        CURVES | {"predation.response": "type_3"},
        *(pytest.param({"predation.suitability": x}, marks=pytest.mark.slow) for x in ("lognormal", "free", "given")),
    ],
)
def test_two_identical_sexes_are_one(changes):
    one, two = one_and_two(changes)
    numbers = {"cod.recruits": 9e4, "sprat.recruits": np.linspace(5e7, 8e7, len(one.years))}
    one = at(one, numbers | {"sprat.initial_numbers": [3e7, 1e7, 4e6], "cod.initial_numbers": [5e4, 2e4, 1e4, 6e3]})
    two = at(two, one.values)
    assert one.report["m2"].max() > 0.01
    for name in ("recruits", "ssb", "biomass", "f", "m2", "catch", "eaten", "consumed"):
        np.testing.assert_allclose(two.report[name], one.report[name], rtol=1e-7, err_msg=name)
    assert two.terms == pytest.approx(one.terms, rel=1e-7)


@pytest.fixture(scope="module")
def simulated():
    return two_sexes.study()


def test_the_true_parameters_give_the_simulated_stock_and_data(simulated):
    truth, _ = two_sexes.simulate()
    first = truth.query("year == 2001 and age > 1").groupby(["species", "age"])["numbers"].sum()
    values = {"flounder.m1_males": two_sexes.M1["flounder", "male"]}
    for name, recruits in two_sexes.RECRUITS.items():
        values |= {f"{name}.recruits": recruits, f"{name}.initial_numbers": first[name].to_numpy()}
    for fleet, (_, curves) in two_sexes.FLEETS.items():
        a50, slope = np.transpose(list(curves.values())).squeeze()
        values |= {f"{fleet}.a50": a50, f"{fleet}.slope": slope, f"{fleet}.f": two_sexes.F.get(fleet)}
    found = at(simulated, values)
    for name in ("numbers", "f", "m2"):
        np.testing.assert_allclose(found.state[name].ravel(), truth[name], rtol=1e-7, atol=1e-12, err_msg=name)
    np.testing.assert_allclose(found.report["ssb"].T.ravel(), two_sexes.ssb(truth), rtol=1e-7)
    assert {"trawl.ages.joint", "groundfish.ages", "groundfish.ages.male"} < set(found.predicted)
    for name, data in found.setup.model.observations.items():
        np.testing.assert_allclose(found.predicted[name][data.seen], data.observed[data.seen], rtol=1e-7, err_msg=name)


@pytest.mark.slow
def test_a_simulated_system_gives_back_its_truth_through_peels_projections_and_the_report(simulated, tmp_path):
    fit, (truth, _) = msm.fit(simulated, progress=False), two_sexes.simulate()
    assert fit.converged
    both = fit.at_age.merge(truth, on=["species", "sex", "age", "year"], suffixes=("", "_true"))
    assert len(both) == len(truth)
    for name in ("numbers", "f", "m2"):
        np.testing.assert_allclose(both[name], both[f"{name}_true"], rtol=0.02, atol=1e-9, err_msg=name)
    assert fit.parameters.set_index("name").loc["flounder.m1_males", "estimate"] == pytest.approx(0.32, rel=0.01)

    def check_ssb(table, truth, count):
        rows = (
            table[table["quantity"] == "ssb"]
            .dropna(subset="estimate")
            .join(two_sexes.ssb(truth), on=["species", "year"])
        )
        assert len(rows) >= count
        np.testing.assert_allclose(rows["estimate"], rows["truth"], rtol=0.02)

    peels = msm.retro(fit, peels=2, progress=False).tables["retro"]
    check_ssb(peels[peels["year"] <= 2016 - peels["peel"]], truth, 3 * (16 + 15 + 14))
    ahead = msm.project(fit, years=3, draws=0, progress=False)
    recruits = ahead.projection.query("quantity == 'recruits' and year == 2018").set_index("species")["estimate"]
    check_ssb(ahead.projection, two_sexes.simulate([2017, 2018, 2019], recruits)[0], 9)
    ahead.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "flounder, males" in page
    assert "could not be drawn" not in page
    assert sorted(set(msm.open_result(tmp_path / "out").at_age["sex"])) == ["both", "female", "male"]


def test_one_sex_keeps_its_tables():
    one, _ = one_and_two({})
    assert not any("sex" in column.name for table in one.schema.values() for column in table.columns)
    assert not any("sex" in column for output in build(one).outputs for axis in output.axes for column in axis.labels)


def test_a_quantity_without_a_sex_joins_those_with_one(simulated):
    rows = simulated.tables["biology"]
    maturity = rows.dropna(subset="maturity").drop_duplicates(["species", "age"])[["species", "age", "maturity"]]
    pieces = {"biology": rows.drop(columns="maturity"), "maturity": maturity}
    joined = build(msm.Study(simulated.settings, simulated.tables | pieces)).model
    np.testing.assert_array_equal(joined.maturity, build(simulated).model.maturity)


@pytest.mark.parametrize(
    ("table", "edit", "words"),
    [
        (
            "biology",
            lambda x: x.query("sex != 'male' or age != 2"),
            r"flounder \(male\) has no weight for year 2001 age 2",
        ),
        ("biology", lambda x: x.assign(sex=x["sex"].replace("both", "male")), "herring has one sex"),
        ("biology", lambda x: x.assign(numbers=x["numbers"].where(x["year"] != 2003)), "no numbers for year 2003"),
        ("biology", lambda x: x.assign(maturity=x["maturity"].where(x["age"] != 3)), r"\(female\) has no maturity"),
        ("age_compositions", lambda x: x.assign(sample_size=50 + (x["sex"] == "male")), 'sexes = "separate"'),
    ],
)
def test_a_gap_in_either_sex_is_refused(simulated, table, edit, words):
    with pytest.raises(msm.InputError, match=words):
        simulated.replace(tables={table: edit(simulated.tables[table])})
