"""Reference points are where the forecast settles, and start from the fit's own last year."""

import msm_jax as msm
from tests.invariants.cases import SLOW
from tests.invariants.draft import LAST
from tests.invariants.invariant import invariant
from tests.invariants.reading import agree, series, size_of

LONG = 300
settling = invariant("forecast", quick=(), slow=SLOW)


def point(case, name):
    return case.points.reference_points.query(f"point == '{name}'").set_index("species")


@settling
def test_current_is_the_last_year_and_unfished_is_no_fishing(case):
    agree(point(case, "current")["annual_f"], series(case.result.annual, "f").loc[LAST])
    agree(point(case, "unfished")[["f", "annual_f", "catch", "depletion"]].T, [[0, 0]] * 3 + [[1, 1]])


@settling
def test_long_fishing_at_a_point_settles_on_it(case):
    """A point of one species holds the others at the last year's F."""
    table = case.points.reference_points.dropna(subset="catch")
    assert {"unfished", "current", "joint"} <= set(table["point"])
    for name, rows in table.set_index("species").groupby("point"):
        for own in [rows.loc[[x]] for x in rows.index] if name in ("spr", "msy", "f0.1", "fmax") else [rows]:
            end = case.project(LONG, annual_f=own["annual_f"].to_dict()).projection
            # Fmax can wipe a stock out. Its size and catch then tend to 0 in both, and it has no mean M2 to compare.
            trace = 1e-6 * series(case.result.annual, "biomass").loc[LAST, own.index].min()
            alive = own[own["biomass"] > trace]
            for quantity, compared, atol in (("catch", own, trace), ("biomass", own, trace), ("m2", alive, 1e-7)):
                if len(compared):
                    agree(series(end, quantity).iloc[-1], compared[quantity], 1e-4, f"{quantity} at {name}", atol)


@settling
def test_no_f_on_a_yield_curve_beats_its_maximum(case):
    curves = case.points.yield_curves.query("fished == species").groupby("species")["catch"]
    for name, best in point(case, "msy")["catch"].fillna(curves.last()).items():
        assert curves.max()[name] <= best * (1 + 1e-6)


@settling
def test_depletion_compares_the_reported_stock_with_a_larger_unfished_one(case):
    table = case.points.dynamic_unfished
    agree(size_of(table), size_of(case.result.annual))
    assert table.query(f"species == 'cod' and year == {LAST}")["depletion"].item() < 0.95


@invariant("forecast", "no fishing", quick=(), slow=SLOW)
def test_without_fishing_depletion_is_1(case):
    case.system.stop_fishing(draft := case.draft)
    agree(msm.reference_points(draft.solve(), progress=False).dynamic_unfished["depletion"], 1)
