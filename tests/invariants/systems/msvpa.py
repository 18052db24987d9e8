import numpy as np

from tests.invariants.draft import LAST, Draft
from tests.invariants.reading import fish, series
from tests.invariants.systems.base import F_AGES, LATE_SPAWNING, NO_PREDATION, System
from tests.models.msvpa.systems import simulate, study_of

AGE = ["species", "age"]


def simulated(seasons=1, form="size_ratio"):
    study = study_of(simulate(seasons), form)
    return Draft(study.settings, dict(study.tables))


class Msvpa(System):
    lacks = ("fisheries", "no fishing")

    def draft(self):
        return simulated()

    def follow(self, longer, result, forecast):
        """A VPA is told its recruits through their catch, which depends on M2. So the two are iterated."""
        last = fish(result).query(f"year == {LAST}").sort_values([*AGE, "season"]).set_index([*AGE, "season"])
        left = (last["numbers"] * np.exp(-last["z"])).groupby(AGE).last()
        numbers = left.groupby("species").shift()
        for name, recruits in series(forecast.projection, "recruits").iloc[0].items():
            numbers.loc[name, left[name].index[0]] = recruits
            plus = result.study.settings["species"][name].get("plus_group", True)
            numbers.loc[name, left[name].index[-1]] += plus * left[name].iloc[-1]
        catches, m2 = longer.tables["catch_at_age"].query(f"year <= {LAST}"), last["m2"]
        for _ in range(20):
            z = last["f"] + last["m1"] + m2
            catch = last["f"] * np.exp(z - z.groupby(AGE).cumsum()) * -np.expm1(-z) / z
            catch *= numbers.reindex(z.index.droplevel("season")).to_numpy()
            longer.tables["catch_at_age"] = catches
            longer.add("catch_at_age", catch.rename("catch").reset_index().assign(year=LAST + 1))
            before, m2 = m2, fish(longer.solve()).query(f"year > {LAST}").set_index([*AGE, "season"])["m2"][z.index]
            if (m2 - before).abs().max() < 3e-6:
                break

    def stop_fishing(self, draft):
        draft.tables["catch_at_age"]["catch"] = 0.0


def rebuilt(seasons, form):
    def option(draft):
        vars(draft).update(vars(simulated(seasons, form)))

    return option


def catch_weights(draft):
    draft.tables["biology"] = draft.tables["biology"].eval("catch_weight = 1.2 * weight")


SYSTEM = Msvpa()
OPTIONS = {
    "steps and predation": {
        "size_ratio": rebuilt(1, "size_ratio"),
        "quarters-given": rebuilt(4, "given"),
        # The catches were simulated with predation. Without it, a plus group would not hold its own survivors.
        "alone": NO_PREDATION | {"species.cod.plus_group": False},
        "halves-stomachs": rebuilt(2, "stomachs"),
    },
    "f": {"f_ages": F_AGES, "largest_f": {}},
    "spawning time": {"late_spawning": LATE_SPAWNING, "january": {}},
    "weights": {"catch_weights": catch_weights, "stock_weights": {}},
}
