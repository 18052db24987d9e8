"""The table of plans: how it is read, and what each fishery is then told to do."""

import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.assumptions import Assumptions
from msm_jax.analysis.advice.options.plan_rows import Amount, read_plans
from msm_jax.analysis.advice.options.schedule import plan_years, schedule
from msm_jax.models.base import build
from tests.invariants.systems.base import second_fishery
from tests.invariants.systems.catch_at_age import SYSTEM

HEADER = "option,fleet,year,target,value\n"


@pytest.fixture(scope="module")
def setup():
    """2000-2007. Trawl and longline fish cod, and seine sprat."""
    second_fishery()(draft := SYSTEM.draft())
    return build(msm.Study(draft.settings, draft.tables))


@pytest.fixture
def read(setup, tmp_path):
    def rows(text, encoding="utf-8"):
        (tmp_path / "plans.csv").write_text(text, encoding)
        return read_plans(tmp_path / "plans.csv", setup)[0]

    return rows


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "A,trawl,2008,catch,1200.5\nA,trawl,2009,catch,900\n",
        "My plans\n\nOption;Fleet;Year;Target;Value (t)\nA;TRAWL;2008;Catch;1.200,5\n;;;;\na; trawl ;2009;catch;900\n",
        "option,fleet,target,2008,2009\nA,trawl,catch,1200.5,900\n",
    ],
    ids=["plain", "typed", "wide"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_forms_of_one_table(read, text, encoding):
    expected = [("A", "trawl", year, "catch", (Amount(x),)) for year, x in ((2008, 1200.5), (2009, 900))]
    assert [row[:5] for row in read(text, encoding)] == expected


@pytest.mark.parametrize(
    ("cells", "amounts"),
    [
        ("f,F0.1", [(1, "F0.1")]),
        ("f,0.8 x F40%", [(0.8, "F40%")]),
        ("catch change,-15%", [(-0.15, "")]),
        ("rule,Fmsy", [(1, "Fmsy"), (1, "Btrigger"), (0, "")]),
        ("rule,0.8 x Fmsy MSY Btrigger Blim", [(0.8, "Fmsy"), (1, "Btrigger"), (1, "Blim")]),
        ('rule,"0.3,150000,50000"', [(0.3, ""), (150000, ""), (50000, "")]),
    ],
)
def test_values(read, cells, amounts):
    assert list(read(f"{HEADER}A,cod,,{cells}\nA,cod,2008,f,1\n")[0].amounts) == amounts


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",cod,2009,f,0.2", "blank"),
        ("B,trwal,2009,f,0.2", "trawl"),
        ("B,,2009,f,0.2", "name a fishery"),
        ("B,cod,2009,cacth,5", "catch"),
        ("B,cod,2009,f,", "blank"),
        ("B,cod,2009,f,-1", "at least 0"),
        ("B,cod,2009,catch,15%", "catch_change"),
        ("B,cod,2009,catch_change,-15", "-15%"),
        ("B,cod,2009,f,Fbest", "neither a number"),
        ("B,cod,2007,f,0.2", "begins in 2008"),
        ("A,cod,2008,catch,5", "row 2"),
    ],
)
def test_a_faulty_row_is_named_before_any_fit(setup, tmp_path, row, cause):
    (tmp_path / "plans.csv").write_text(f"{HEADER}A,cod,2008,f,0.2\n{row}\n")
    with pytest.raises(msm.InputError, match=cause) as failure:
        msm.project(setup.study, plans=tmp_path / "plans.csv")
    assert [(x.file, x.row) for x in failure.value.problems] == [(str(tmp_path / "plans.csv"), 3)]


def test_rows_are_shared_overridden_and_held(read, setup):
    text = "all,cod,2008,catch,9\nA,cod,2009,f,1\nA,longline,2009,catch,2\nB,cod,2008,f,3\nB,trawl,2010,f,4\n"
    rows = read(HEADER + text)
    orders = schedule(rows, setup, plan_years(rows, setup, None))
    cod = [(x.option, x.year, x.moves, len(x.counts), x.row.target) for x in orders if x.species == "cod"]
    both = ("trawl", "longline")
    assert cod == [
        ("A", 2008, both, 2, "catch"),
        *(("A", y, *x) for y in (2009, 2010) for x in ((both[1:], 1, "catch"), (both[:1], 2, "f"))),
        ("B", 2008, both, 2, "f"),
        ("B", 2009, both, 2, "f"),
        ("B", 2010, both[:1], 1, "f"),
        ("B", 2010, both[1:], 2, "same_f"),
    ]
    assert {x.row.target for x in orders if x.species == "sprat"} == {"f_multiplier"}


def test_years_and_sources(setup):
    years = {"": 3, "selectivity": "2001-2002", "M1": 2004}
    chosen = Assumptions.of(setup.study, years, {"cod": "geometric-mean"}, {"sprat": (2003, 2005)})
    expected = dict.fromkeys(["weight", "maturity", "ration"], (2005, 2007))
    assert chosen.averaged == expected | {"selectivity": (2001, 2002), "m1": (2004, 2004)}
    assert chosen.recruits == {"cod": ("geometric_mean", 2000, 2007), "sprat": ("mean", 2003, 2005)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"average_years": 9}, "has 8 years"),
        ({"average_years": "2005-2009"}, "2000-2007"),
        ({"average_years": {"wieght": 2}}, "weight"),
        ({"recruits": "curve", "recruit_years": 3}, "takes no years"),
        ({"ices_table": True, "catch": 5}, "catch: catch options take"),
        ({"limit": 5}, "limit: this is for catch options"),
        ({"ices_table": True, "limit": 5}, "name a species"),
        ({"name": "../up"}, "file names"),
        ({"plans": pd.DataFrame()}, "no plans"),
    ],
)
def test_options_that_cannot_apply_are_refused(setup, options, cause):
    with pytest.raises(msm.InputError, match=cause):
        msm.project(setup.study, **options)
