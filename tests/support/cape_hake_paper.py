"""Appendix A of Ross-Gillespie and Butterworth (2016) in plain NumPy, sharing no code with the package.

It reads a study's settings and tables as they were given. Each species is one vector of cohorts by age in steps.
"""

from types import SimpleNamespace

import numpy as np
from scipy.stats import norm


def capped(value, cap):
    over = np.maximum(value - 0.9 * cap, 0) / (0.1 * cap)
    return np.where(over > 0, 0.9 * cap + 0.1 * cap * over / np.hypot(1, over), value)


class Paper:
    def __init__(self, study, values):
        self.settings, self.tables, self.values, self.years = study.settings, study.tables, values, study.years
        self.species, self.options = study.settings["species"], study.settings["predation"]
        self.steps, self.ages = study.settings.get("steps_per_year", 12), np.arange(16)
        self.cap = self.options["max_m2"] / self.steps
        self.menus = {x: one["eats"] for x, one in self.species.items() if self.options["suitability"] != "none"}
        self.links = [(p, s) for p, menu in self.menus.items() for s in menu]
        self.by_species = {
            s: {column: rows[column].to_numpy(float) for column in rows if column != "species"}
            for s, rows in self.tables["biology"].sort_values("age").groupby("species")
        }
        self.catch, self.weight = self.tables["catch"].set_index(["fleet", "year"])["catch"].to_dict(), {}
        for s in self.species:
            ratio = self.length(s, (np.arange(16 * self.steps) + 0.5) / self.steps) / self.each(self.length(s))
            self.weight[s] = self.each(self.biology(s, "weight")) * ratio**3
        self.gamma = self.preferences()

    def biology(self, s, column):
        return self.by_species[s][column]

    def length(self, s, age=None):
        growth, age = self.species[s]["growth"], self.ages + 0.5 if age is None else age
        return growth["linf"] * (1 - np.exp(-growth["k"] * (age - growth["t0"])))

    def each(self, by_age):
        return np.repeat(by_age, self.steps)

    def by_age(self, cohorts):
        return cohorts.reshape(16, self.steps).sum(axis=1)

    def of_link(self, name, p, s):
        return self.values[f"{p}.{name}"][self.menus[p].index(s)]

    def preferences(self):
        """Eq. 21, normalised over all of a predator's prey, times the depth availability of Eq. 43."""
        gamma = {link: np.zeros((16, 16)) for link in self.links}
        for p, s in self.links:
            alpha, peak = self.values[f"{p}.preference_shape"], self.of_link("preference_peak", p, s)
            for a_p in range(1, 16):
                for a in range(15):
                    if (g := np.log(self.length(p)[a_p] / self.length(s)[a])) > 0:
                        beta = peak / (alpha - 1)
                        gamma[p, s][a_p, a] = (g / peak) ** (alpha - 1) * np.exp(-(g - peak) / beta)
        totals = {p: sum(gamma[p, s].sum(axis=1) for s in menu) + (self.ages == 0) for p, menu in self.menus.items()}
        for p, s in self.links:
            depth = np.ones(16)
            if shift := self.species[p].get("depth_shift"):
                s_d = self.values[f"{p}.depth_shift"]
                depth = np.exp(-s_d * self.ages) if s == shift["shallow"] else np.exp(-s_d * 15 + s_d * self.ages)
            gamma[p, s] *= (depth / totals[p])[:, None]
        return gamma

    def other_prey(self, p):
        return np.exp(-self.values[f"{p}.other_food_decline"] * self.ages)

    def predation(self, n, unfished):
        """V of Eqs. 41 and 17, with each prey's total held under the cap."""
        v, v_other, form = {}, {}, self.options["response"]
        for p, menu in self.menus.items():
            omega, power = self.values[f"{p}.appetite_offset"], self.values[f"{p}.appetite_decline"]
            theta = self.biology(p, "weight") * ((omega + 5) / (omega + self.ages)) ** power * (self.ages > 0)
            phi = {s: self.gamma[p, s] @ n[s] / (self.gamma[p, s] @ unfished[s] + (self.ages == 0)) for s in menu}
            denominator = 1 + self.values[f"{p}.other_saturation"] * self.other_prey(p)
            for s in menu:
                crowding = {"type_2": phi[s], "type_3": phi[s] ** 2, "foraging_arena": n[p] / unfished[p]}[form]
                denominator = denominator + self.of_link("saturation", p, s) * crowding
            common = n[p] / unfished[p][15] * theta / denominator * 12 / self.steps
            v_other[p] = common * self.values[f"{p}.other_attack_rate"]
            for s in menu:
                rate = common * self.of_link("attack_rate", p, s) * (phi[s] if form == "type_3" else 1)
                v[p, s] = rate[:, None] * self.gamma[p, s]
        total = {s: sum((v[x].sum(axis=0) for x in v if x[1] == s), np.zeros(16)) for s in self.species}
        m2 = {s: capped(total[s], self.cap) for s in total}
        return m2, {(p, s): v[p, s] * m2[s] / np.maximum(total[s], 1e-300) for p, s in v}, v_other

    def basal(self, s, year):
        m1 = self.species[s]["m1"]
        m = self.biology(s, m1) if isinstance(m1, str) else np.full(16, m1)
        for name, predator in self.settings.get("outside_predators", {}).items():
            if prey := predator["prey"].get(s):
                rows = self.tables["predator_abundance"].loc[lambda table, name=name: table["predator"] == name]
                abundance = np.interp(year, rows["year"].astype(float), rows["abundance"])
                m = m + prey["m2"] * abundance * (self.ages >= prey["ages"][0]) * (self.ages <= prey["ages"][1])
        return m / self.steps

    def ssb(self, s, cohorts):
        return self.by_age(cohorts * self.weight[s])[1:] @ self.biology(s, "maturity")[1:]

    def unfished(self):
        """A.2.5: from the plus group back to age 0, repeated because fish of one age can eat the other species'."""
        m2, cohorts = dict.fromkeys(self.species, 0.0), {}
        for _ in range(60):
            for s in self.species:
                z = self.each(self.basal(s, self.years[0]) + m2[s])
                cohorts[s] = np.ones(len(z))
                for i in range(len(z) - 2, -1, -1):
                    cohorts[s][i] = cohorts[s][i + 1] * np.exp(z[i])
                cohorts[s][-1] /= 1 - np.exp(-z[-1])
                cohorts[s] *= self.values[f"{s}.unfished_ssb"] / self.ssb(s, cohorts[s])
            n = {s: self.by_age(cohorts[s]) for s in self.species}
            m2 = self.predation(n, n)[0]
        return cohorts

    def recruits(self, s, ssb, year, first_recruits):
        k, h, recruitment = (
            self.values[f"{s}.unfished_ssb"],
            self.values[f"{s}.steepness"],
            self.species[s]["recruitment"],
        )
        if recruitment["form"] == "ricker":
            gamma = self.values[f"{s}.ricker_shape"]
            beta = np.log(5 * h) / (k**gamma * (1 - 5**-gamma))
            expected = first_recruits / k * np.exp(beta * k**gamma) * ssb * np.exp(-beta * ssb**gamma)
        else:
            expected = 4 * h * first_recruits / (5 * h - 1) * ssb / (k * (1 - h) / (5 * h - 1) + ssb)
        if year < recruitment["years"][0]:
            return expected
        deviation = self.values[f"{s}.recruitment_deviations"][year - recruitment["years"][0]]
        return expected * np.exp(deviation - recruitment["sigma"] ** 2 / 2)

    def selectivity(self, fleet, year):
        blocks = self.settings["fleets"][fleet].get("selectivity", {}).get("blocks", [])
        a50, slope = (np.ravel(self.values[f"{fleet}.{x}"])[sum(year >= b for b in blocks)] for x in ("a50", "slope"))
        return 1 / (1 + np.exp(-slope * (self.ages - a50)))

    def fishing(self, s, year, biomass, m):
        """Each fishery's F at age."""
        fleets = [x for x, one in self.settings["fleets"].items() if (one["species"], one["kind"]) == (s, "fishery")]
        curves = np.array([self.selectivity(x, year) for x in fleets])
        catch, f = np.array([self.catch[x, year] for x in fleets]) / self.steps, np.zeros(len(fleets))
        for _ in range(1000):
            z, before = m + f @ curves, f
            f = capped(catch / (curves @ (biomass * (1 - np.exp(-z)) / z)), 3 / self.steps)
            if np.abs(f - before).max() < 1e-15:
                break
        return dict(zip(fleets, f[:, None] * curves, strict=True))

    def run(self):
        """A record of each step, as lists of steps by year."""
        cohorts, history = self.unfished(), {year: [] for year in self.years}
        first, unfished = {s: x[0] for s, x in cohorts.items()}, {s: self.by_age(x) for s, x in cohorts.items()}
        for year in np.repeat(self.years, self.steps):
            now = SimpleNamespace(ssb={s: self.ssb(s, x) for s, x in cohorts.items()}, f={}, z={}, alive={})
            for s in self.species:
                cohorts[s][0] = self.recruits(s, now.ssb[s], year, first[s])
            now.n = {s: self.by_age(x) for s, x in cohorts.items()}
            now.b = {s: self.by_age(x * self.weight[s]) for s, x in cohorts.items()}
            now.m2, now.v, now.v_other = self.predation(now.n, unfished)
            for s in self.species:
                m = self.basal(s, year) + now.m2[s]
                f = self.fishing(s, year, now.b[s], m)
                now.f |= f
                z = now.z[s] = m + sum(f.values())
                now.alive[s], left = (1 - np.exp(-z)) / z, cohorts[s] * self.each(np.exp(-z))
                cohorts[s] = np.concatenate([[0], left[:-2], [left[-2] + left[-1]]])
            history[year].append(now)
        return history

    def meals(self, now, p):
        """Q of Eqs. 14 and 18, for each food."""
        z = 0.2 / self.steps + sum(v.sum() for v in now.v_other.values())
        other = now.v_other[p] * self.values[f"{p}.other_food_mass"] * self.other_prey(p) * (1 - np.exp(-z)) / z
        return {s: now.v[p, s] @ (now.b[s] * now.alive[s]) for s in self.menus[p]} | {"other": other}

    def daily_ration(self, steps, p):
        """Eqs. 38-39, in percent, from age 1."""
        return np.mean([sum(self.meals(x, p).values()) / x.b[p] for x in steps], axis=0)[1:] * self.steps / 365 * 100

    def length_shares(self, s, edges):
        mean = self.length(s)[:, None]
        return np.diff(norm.cdf([-np.inf, *edges[1:], np.inf], mean, self.species[s]["growth"]["cv"] * mean))

    def diet_share(self, steps, p, s, edges):
        """Eq. 35."""
        meals, classes = [self.meals(x, p) for x in steps], self.length_shares(p, edges)
        return sum(x[s] for x in meals) @ classes / (sum(sum(x.values()) for x in meals) @ classes)

    def prey_ages(self, steps, p, s):
        """Eq. 37, from predator age 1."""
        eaten = sum(x.v[p, s] * x.n[s] * x.alive[s] for x in steps)[1:]
        return eaten / eaten.sum(axis=1, keepdims=True)
