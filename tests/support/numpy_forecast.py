"""Forecasts at a given F in plain NumPy, from a result's tables. They call none of the package's equations."""

import jax
import numpy as np

from msm_jax.analysis.base_fit import BaseFit
from tests.invariants.reading import fish, series

SPECIES = ["cod", "sprat"]
AVERAGED = 3
LANDED_SHARE = np.array([0.2, 0.6, 0.9, 1, 1])


def mean_alive(numbers, z):
    return numbers * -np.expm1(-z) / z


class AgeForecast:
    """The last `AVERAGED` years' biology and F at age, and the mean of all recruits. Arrays are seasons by groups.

    Each species has one fishery, and annual F is the largest at age. Cod land `LANDED_SHARE` at `landed_weight`.
    """

    def __init__(self, result, landed_weight):
        rows = fish(result).sort_values(["year", "season", "species", "age"])
        self.result, self.labels = result, list(dict.fromkeys(zip(rows["species"], rows["age"], strict=True)))
        shape = (rows["year"].nunique(), -1, len(self.labels))
        self.past = {x: rows[x].to_numpy(float).reshape(shape) for x in rows.select_dtypes("number")}
        self.mean = {name: by_year[-AVERAGED:].mean(axis=0) for name, by_year in self.past.items()}
        self.own = np.array([[name == x for name, _ in self.labels] for x in SPECIES])
        self.pattern = self.mean["f"] / ((self.own * self.mean["f"].sum(axis=0)).max(axis=1) @ self.own)
        self.recruits = series(result.annual, "recruits").mean()[SPECIES].to_numpy()
        self.spawning = np.array([result.study.settings["species"][x].get("spawning_time", 0) for x in SPECIES])
        self.landed = np.where(
            self.own[0], np.resize(LANDED_SHARE * landed_weight, len(self.labels)), self.mean["weight"]
        )
        self.start = self.past["numbers"][-1, -1] * np.exp(-self.past["z"][-1, -1])
        self.m2 = self._functional_response() if result.study.model == "functional_response" else self._holling()

    def _holling(self):
        settings, weight = self.result.study.settings, self.mean["weight"]
        if self.result.study.model == "seasonal":
            prey, eaters = self.past["weight"][-AVERAGED:, 0, None, :], self.past["weight"][-AVERAGED:, 0, :, None]
            suitable = 0.5 * ((prey <= 0.2 * eaters).mean(axis=0) > 0.5)
            other = settings["predators"]["cod"]["other_food"]
        else:
            table, at = np.zeros((len(self.labels), len(self.labels) + 1)), self.labels.index
            for x in self.result.suitability.itertuples():
                food = -1 if x.prey == "other" else at((x.prey, x.prey_age))
                table[at((x.predator, x.predator_age)), food] = x.suitability
            suitable, other = table[:, :-1], table[:, -1] * settings["species"]["cod"]["other_food"]
        ration = np.nan_to_num(self.mean["ration"]) / len(weight)

        def m2(numbers, z, season):
            mean = mean_alive(numbers, z)
            food = suitable @ (mean * weight[season]) + other
            return (mean * ration[season] / np.where(food > 0, food, 1)) @ suitable

        return m2

    def _functional_response(self):
        """Type II, with the coefficients that the model derives from its unfished state."""
        base_fit = BaseFit.of(self.result)
        objective = base_fit.estimation.objective
        response = jax.jit(lambda x: x.model.solve(x.values(base_fit.theta))["unfished"].response)(objective)
        parts = (response.appetite.attack, response.appetite.other_saturation, response.crowding)
        attack, sated, crowding = map(np.asarray, parts)
        return lambda numbers, z, season: numbers / (1 + sated + numbers @ crowding) @ attack

    def year(self, survivors, f):
        """The next survivors, and the year's quantities by species."""
        numbers = np.zeros_like(survivors)
        for name, own, recruits in zip(SPECIES, self.own, self.recruits, strict=True):
            left, plus = survivors[own], self.result.study.settings["species"][name].get("plus_group", True)
            numbers[own] = [recruits, *left[:-2], left[-2] + plus * left[-1]]
        year = dict.fromkeys(["catch", "landings", "ssb", "eaten"], 0.0) | {"numbers": numbers, "f": f}
        for season, weight in enumerate(self.mean["weight"]):
            fishing, m2 = self.pattern[season] * (f @ self.own), 0.0
            for _ in range(100):
                z = fishing + self.mean["m1"][season] + m2
                m2 = self.m2(numbers, z, season)
            mean, into = mean_alive(numbers, z), self.spawning @ self.own * len(self.pattern) - season
            spawners = numbers * np.exp(-z * into) * ((into >= 0) & (into < 1)) * self.mean["maturity"][season]
            tonnes = {"catch": fishing * mean * weight, "landings": fishing * mean * self.landed[season]}
            for name, by_group in (tonnes | {"ssb": spawners * weight, "eaten": m2 * mean * weight}).items():
                year[name] = year[name] + self.own @ by_group
            numbers = numbers * np.exp(-z)
        return numbers, year


class BiomassForecast:
    """The production model, in which cod eat both species."""

    def __init__(self, result):
        settings, value = result.study.settings["species"], result.parameters.set_index("name")["estimate"]
        weight = result.study.tables["biology"].pivot(index="year", columns="species", values="weight").to_numpy()
        k, winf = (np.array([settings[x]["growth"][key] for x in SPECIES]) for key in ("k", "winf"))
        feeding = value[[f"{x}.feeding_level" for x in SPECIES]].to_numpy()
        last, *rates = (series(result.annual, x).to_numpy()[-1] for x in ("biomass", "f", "m1", "m2"))

        def growth(at):
            return 3 * k * (feeding * (winf / at) ** (1 / 3) - 1)

        self.start, self.m1 = last * np.exp(growth(weight[-1]) - sum(rates)), rates[1]
        self.growth, self.other = growth(weight[-AVERAGED:].mean(axis=0)), settings["cod"]["other_food"]
        self.intake = (3 * k * (winf / weight[-AVERAGED:]) ** (1 / 3)).mean(axis=0)[0]
        self.recruits = series(result.annual, "recruit_biomass").mean().to_numpy()
        self.suitable = result.suitability.set_index("prey")["suitability"][[*SPECIES, "other"]].to_numpy()

    def year(self, survivors, f):
        biomass = survivors + self.recruits
        m2 = self.suitable[:2] * self.intake * biomass[0] / (self.suitable @ [*biomass, self.other])
        rate = self.growth - f - self.m1 - m2
        catch = f * mean_alive(biomass, -rate)
        year = {"f": f, "catch": catch, "landings": catch, "ssb": biomass, "eaten": m2 * biomass}
        return biomass * np.exp(rate), year
