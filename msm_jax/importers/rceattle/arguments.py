"""What Rceattle takes as arguments of fit_mod, and so is in no workbook."""

import math
import re
from collections.abc import Mapping
from typing import Any, NoReturn

from msm_jax.errors import InputError, nearest
from msm_jax.importers.rceattle.translation import Stock, Translation
from msm_jax.sheets.files.settings import flattened
from msm_jax.sheets.spelling import fold_label
from msm_jax.study.settings import names_effect

# They steer Rceattle's search, and have no bearing on the model.
OF_THE_SEARCH = ("estimateMode", "phase", "niter")
OF_THE_MODEL = ("msmMode", "suitMode", "suit_styr", "suit_endyr", "initMode", "random_rec", "version")
OF_M1 = ("M1_model", "M1_use_prior", "M_prior", "M_prior_sd")
NAMES = {name.lower(): name for name in (*OF_THE_SEARCH, *OF_THE_MODEL, *OF_M1)}
STUDY_KEYS = ("title", "years", "random_effects")


def _refuse(name: str, cause: str) -> NoReturn:
    raise InputError(f"--set {name}: {cause}")


def _numbers(name: str, value: Any) -> list[float]:
    """From a number, a flag or a list, as TOML or R would write it."""
    words = re.findall(r"[^\s,()\[\]']+", str(value).lower().removeprefix("c("))
    try:
        numbers = [float({"true": 1, "t": 1, "false": 0, "f": 0}.get(word, word)) for word in words]
    except ValueError:
        numbers = []
    if not numbers or not all(map(math.isfinite, numbers)):
        _refuse(name, f"'{value}' is not a number, TRUE or FALSE.")
    return numbers


class Arguments:
    """The user's settings, parted into those of fit_mod and the study's own `changes`."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.given: dict[str, list[float]] = {}
        self.changes: dict[str, Any] = {}
        for key, value in settings.items():
            if name := NAMES.get(key.lower()):
                self.given[name] = _numbers(name, value)
            elif "." not in key and key not in STUDY_KEYS and (near := nearest(key, NAMES.values(), 0.75)):
                _refuse(key, f"this argument is not known. Did you mean '{near}'?")
            elif key == "predation" and isinstance(value, Mapping):
                # Set as a whole, the table would lose what msmMode and the suitability's years put there.
                self.changes |= {f"{key}.{inner}": one for inner, one in value.items()}
            else:
                self.changes[key] = value
        self.keys = {".".join(path).replace('"', ""): value for path, value in flattened(self.changes)}

    def choice(self, name: str, known: tuple[int, ...], default: int, advice: str = "") -> int:
        values = set(self.given.get(name, [default]))
        if len(values) > 1 or not values <= set(known):
            _refuse(name, f"give one of {', '.join(map(str, known))}. {advice}".strip())
        return int(values.pop())

    def of_species(self, name: str, to: Translation, stock: Stock, default: float | None = None) -> float:
        values = self.given.get(name) or ([] if default is None else [default])
        if len(values) not in (1, len(to.stocks)):
            _refuse(name, f"give one value, or one for each of the {len(to.stocks)} species.")
        return values[(stock.code - 1) % len(values)]

    @property
    def predation(self) -> str:
        advice = "Other forms are not Rceattle's own here; set predation.suitability and predation.response for ours."
        self.choice("suitMode", (0,), 0, advice)
        form = "stomachs" if self.choice("msmMode", (0, 1), 0, advice) else "none"
        return fold_label(self.keys.get("predation.suitability", form) or "stomachs")

    @property
    def note(self) -> str:
        given = [f"{name}={','.join(f'{x:g}' for x in values)}" for name, values in self.given.items()]
        return (
            f"A workbook does not hold the arguments of fit_mod, and --set gave {'; '.join(given) or 'none of them'}. "
            "Unless --set says otherwise, a study has no predation, a fixed M1, mean recruitment with penalised "
            "deviations, and a first year that deviates from an unfished equilibrium."
        )

    def apply(self, to: Translation) -> None:
        to.settings["predation"]["suitability"] = self.predation
        if {"suit_styr", "suit_endyr"} & set(self.given):
            ends = zip(("suit_styr", "suit_endyr"), (to.years[0], to.years[-1]), strict=True)
            to.settings["predation"]["diet_years"] = [self.choice(x, tuple(to.years), year) for x, year in ends]
            if any(row["year"] for row in to.rows["diet"]) and self.predation == "stomachs":
                to.settings["predation"]["unsampled_years"] = "other_food"
        free = not self.choice("initMode", (0, 2), 2, "For other starts, set species.NAME.initial.")
        random, estimated = self.choice("random_rec", (0, 1), 0), []
        for stock in to.stocks.values():
            if "numbers" not in (species := to.settings["species"][stock.name]):
                species["initial"] = "free" if free else "unfished"
                estimated += [f"{stock.name}.{x}" for x in ("recruits", "initial_numbers")[: 1 if free else 2]]
                species["recruitment"] |= {"sigma": "estimate"} if random or self._integrates(stock) else {}
                if free and len(stock.sexes) > 1:
                    to.assume(f"{stock.name}: in the first year, its sexes stand at each age as their M1 and F imply.")
                self._add_m1(to, stock)
        if random:
            to.settings["random_effects"] = estimated
        if unused := [name for name in OF_THE_SEARCH if name in self.given]:
            to.note(f"{', '.join(unused)}: not used, since the search and the predation equations run to convergence.")

    def _integrates(self, stock: Stock) -> bool:
        """Whether the study's own key makes its recruits random effects."""
        asked = self.changes.get("random_effects", False)
        names = [asked] if isinstance(asked, str) else asked if isinstance(asked, list | tuple) else []
        return asked is True or any(names_effect(str(name), f"{stock.name}.recruits") for name in names)

    def _add_m1(self, to: Translation, stock: Stock) -> None:
        model, species = self.of_species("M1_model", to, stock, 0), to.settings["species"][stock.name]
        if model not in range(4):
            _refuse("M1_model", "give 0 (fixed), 1 (one value), 2 (by sex) or 3 (by sex and age).")
        terms: dict[str, dict[str, Any]] = {}
        for sex in stock.sexes if model > 1 else ():
            for age in stock.ages if model == 3 else [None]:
                label = "_".join(filter(None, (sex, None if age is None else f"age{age}")))
                terms[label] = ({"sex": sex} if sex else {}) | ({} if age is None else {"ages": [age, age]})
        terms.pop("", None)
        if terms:
            to.assume(f"{stock.name}: M1_model {model:g} was not compared with a fit by Rceattle.")
        species |= {"m1_terms": terms} if terms else {"estimate_m1": True} if model else {}
        if not (model and self.of_species("M1_use_prior", to, stock, 0)):
            if unused := [name for name in OF_M1[1:] if any(self.given.get(name, ()))]:
                to.note(f"{stock.name}: {', '.join(unused)} not used, since a prior needs M1_model and M1_use_prior.")
            return
        mean, sd = (self.of_species(name, to, stock) for name in ("M_prior", "M_prior_sd"))
        if min(mean, sd) <= 0 or sd > 10:
            _refuse("M_prior", "it must be above 0, and so must M_prior_sd, which is on the log scale.")
        # Rceattle shifts this prior upward, as it does that of recruits.
        prior = {"form": "lognormal", "median": mean * math.exp(sd**2 / 2), "sigma": sd}
        for name in [f"m1_{label}" for label in terms] or ["m1"]:
            to.set_parameter(f"{stock.name}.{name}", prior=prior)
