"""SMS's file of options, by the names that its comments give them, and those that we cannot follow."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from msm_jax.errors import InputError, Problem, listed
from msm_jax.importers.sms.streams import Stream
from msm_jax.models.seasonal.inputs.settings import MOST_SEASONS
from msm_jax.sheets.limits import MOST_AGES, MOST_SPECIES, MOST_YEARS

COLUMNS = (
    "last age",
    "first fished age",
    "last own F",
    "effort",
    "last catch age",
    "plus",
    "predator",
    "prey",
    "curve",
)
STOCK_PHASES = ("rec", "rec.older", "F.y", "F.y.spline", "F.q", "F.a", "catchability", "SSB.R.alfa", "SSB.R.beta")
FEEDING_PHASES = (
    *("vulnera", "other.suit.slope", "pref.size.ratio", "pref.size.ratio.correction", "prey.size.adjustment"),
    *("var.size.ratio", "season.overlap", "Stom.var", "mesh.adjust"),
)
CURVES = {1: "ricker", 2: "beverton_holt", 3: "mean", 4: "hockey_stick"}
LEAST_BREAKPOINT = 101

# The values that can be imported, and what the others ask for.
_STOCK_CHOICES: dict[str, tuple[tuple[int, ...], str]] = {
    "no.areas": ((1,), "several areas"),
    "use.known.rec": ((0,), "recruits from a file"),
    "combined.catches": ((0, 1), "another way to sum catches"),
    "seasonal.catch.s2": ((0, 1), "another way to group catch variances"),
    "min.catch": ((0,), "small catches to be replaced"),
    "zero.catch.year.season": ((0, 1), "another kind of closure"),
    "zero.catch.season.ages": ((0, 1), "another kind of closure"),
    "calc.est.sigma": ((0,), "variances that are calculated and not estimated"),
    "n.catch.sep.year.spline": ((1,), "year effects that follow a spline"),
    "species.info, effort": ((0,), "F from effort"),
}
_FEEDING_CHOICES: dict[str, tuple[tuple[int, ...], str]] = {
    "incl.stom.all": ((0, 1), "another way to choose stomachs"),
    "use.Nbar": ((0,), "a fixed count of sweeps on mean numbers"),
    "stom.likelihood": ((1,), "numbers of prey in the likelihood"),
    "stomach.variance": ((3, 4), "a stomach likelihood other than these two Dirichlet forms"),
    "simple.ALK": ((0,), "M2 from a spread of lengths at each age"),
    "consum": ((0, 1), "rations from length"),
    "size.select.model": ((2,), "sizes other than the weights given"),
    "L50.mesh": ((-1,), "keys adjusted for mesh selection"),
    "size.selection": ((0, 1, 4), "another form of size preference"),
    "sum.stom.like": ((1,), "prey lengths fitted apart"),
    "stom_obs_var": ((1,), "a concentration that is not estimated"),
    "size.other.food.suit": ((0, 1), "another form of other food"),
    "use.overlap": ((0,), "overlap by year"),
}


class Options:
    """`species` are all of them, `outsiders` the first few, and `predators` those and the next."""

    def __init__(self, stream: Stream, *, feeding: bool) -> None:
        self.stream, self.values, self._positions = stream, dict[str, Any](), dict[str, int]()
        self._read_sizes()
        self._read_stocks()
        self.feeding = feeding and self.predators > 0
        if self.feeding:
            self._read_feeding()

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def _read(self, names: Iterable[str], *shape: int, whole: bool = True) -> None:
        for name in names:
            self._positions[name] = self.stream.position
            self.values[name] = self.stream.numbers(f"the option {name}", *shape, whole=whole).tolist()

    def _read_lists(self, name: str) -> None:
        self._read([f"n.{name}"], self.stocks)
        self._positions[name] = self.stream.position
        self.values[name] = [
            self.stream.numbers(f"the option {name}", n, whole=True).tolist() for n in self[f"n.{name}"]
        ]

    def position_of(self, name: str) -> int:
        return min(self._positions[name], len(self.stream.rows) - 1)

    def problem(self, name: str, cause: str) -> Problem:
        return self.stream.problem(f"{name}: {cause}", self.position_of(name))

    def _require(self, name: str, lowest: int, highest: int) -> None:
        if np.min(self[name]) < lowest or np.max(self[name]) > highest:
            raise InputError(self.problem(name, f"this must lie from {lowest} to {highest}, and is {self[name]}."))

    def _read_sizes(self) -> None:
        self._read(["test.output", "OP.output", "VPA.mode", "no.areas", "first.year", "first.year.model", "last.year"])
        self._read(["last.year.model", "last.season", "last.season.last.year", "no.species", "first.age"])
        self._read(["rec.season", "max.age.all"])
        self._require("last.year", self["first.year"], self["first.year"] + MOST_YEARS)
        self._require("first.year.model", self["first.year"], self["last.year"])
        self._require("last.year.model", self["first.year.model"], self["last.year"])
        self._require("last.season", 1, MOST_SEASONS)
        self._require("rec.season", 1, self["last.season"])
        self._require("no.species", 1, MOST_SPECIES)
        self._require("max.age.all", 1, MOST_AGES)
        self._require("first.age", 0, self["max.age.all"])
        self.species, self.seasons = self["no.species"], self["last.season"]
        self._read(["species.info"], self.species, 11, whole=False)
        for name, column in zip(COLUMNS, np.array(self.values.pop("species.info")).T, strict=False):
            self.values[f"species.info, {name}"] = column.tolist() if name == "curve" else column.astype(int).tolist()
            self._positions[f"species.info, {name}"] = self._positions["species.info"]
        self._require("species.info, last age", self["first.age"], self["max.age.all"])
        kinds = self["species.info, predator"]
        if kinds != sorted(kinds, reverse=True) or not set(kinds) <= {0, 1, 2} or kinds[-1] == 2:
            raise InputError(self.problem("species.info, predator", "these must run 2, then 1, then 0."))
        self.outsiders, self.predators = kinds.count(2), self.species - kinds.count(0)
        self.stocks = self.species - self.outsiders

    def _read_stocks(self) -> None:
        self._read(["use.known.rec"])
        self._read(["beta.cor"], self.stocks, whole=False)
        self._read(["SSB.R.year.first", "SSB.R.year.last"], self.stocks)
        self._read(["objective.function.weight"], self.species, 5, whole=False)
        self._read(f"phase.{name}" for name in STOCK_PHASES)
        self._read(["min.catch.CV", "min.SR.CV"], whole=False)
        self._read(["calc.discard", "combined.catches", "seasonal.catch.s2"], self.stocks)
        self._read_lists("catch.s2.group")
        self._read_lists("catch.season.age")
        self._read(["avg.F.ages"], self.stocks, 2)
        self._read(["min.catch"], self.stocks, whole=False)
        self._read_lists("catch.sep.year")
        self._read_lists("catch.sep.year.spline")
        self._read(["zero.catch.year.season", "zero.catch.season.ages"])
        self._read(["fix.F.factor"], self.stocks, whole=False)
        self._read(["calc.est.sigma"], 3)
        self._read(["read.HCR"])

    def _read_feeding(self) -> None:
        self._read(["incl.stom.all", "use.Nbar"])
        self._read(["M2.iterations", "max.M2.sum2"], whole=False)
        self._read(["stom.likelihood", "stomach.variance", "simple.ALK", "consum", "size.select.model"])
        self._read(["L50.mesh"], self.stocks, whole=False)
        self._read(["size.selection", "sum.stom.like", "stom_obs_var"], self.predators)
        self._read(["stom_max_sumP", "var.scale.stom", "size.other.food.suit"], self.predators, whole=False)
        self._read(["min.stom.cont", "max.stom.sampl", "max.prey.pred.size.fac"], self.predators, whole=False)
        self._read(["stom.type.include"], self.predators)
        self._read(["use.overlap", *(f"phase.{name}" for name in FEEDING_PHASES)])
        if left := self.stream.numbers_left:
            cause = f"there are {left} numbers after the last option. Only SMS's layout of 2019 to 2023 is known."
            raise InputError(self.stream.problem(cause, self.stream.position))

    def _phases(self) -> Iterator[tuple[str, bool]]:
        """Each phase that matters, and whether it has to be on."""
        curves = self["species.info, curve"][self.outsiders :]
        yield from ((name, True) for name in ("rec", "rec.older", "F.y", "F.a", "catchability", "SSB.R.alfa"))
        yield from [("F.q", True)] * (self.seasons > 1 and 0 in self["combined.catches"])
        yield from [("SSB.R.beta", True)] * bool({1, 2, 4} & set(curves))
        if self.feeding:
            yield from (("vulnera", True), ("pref.size.ratio.correction", False), ("prey.size.adjustment", False))
            yield from [("pref.size.ratio", True), ("var.size.ratio", True)] * (1 in self["size.selection"])

    def unsupported(self) -> Iterator[Problem]:
        for name, (known, meaning) in (_STOCK_CHOICES | (_FEEDING_CHOICES if self.feeding else {})).items():
            if others := sorted(set(np.ravel(self[name]).tolist()) - set(known)):
                found = listed(f"{value:g}" for value in others)
                yield self.problem(name, f"{found} asks for {meaning}, which cannot be imported; {listed(known)} can.")
        for code in sorted(set(self["species.info, curve"][self.outsiders :])):
            if code not in CURVES and code < LEAST_BREAKPOINT:
                cause = f"the stock-recruit relation {code:g} cannot be imported; 1 to 4 can, or a breakpoint over 100."
                yield self.problem("species.info, curve", cause)
        if self["last.season.last.year"] != self.seasons:
            yield self.problem("last.season.last.year", "a last year that is cut short cannot be imported.")
        for name, needed in self._phases():
            if (self[f"phase.{name}"] > 0) != needed:
                cause = "holding these at SMS's own starting values" if needed else "estimating this adjustment"
                yield self.problem(f"phase.{name}", f"{cause} cannot be imported.")

    def differences(self, other: "Options") -> list[str]:
        return [name for name in self.values if name != "VPA.mode" and self[name] != other.values.get(name)]
