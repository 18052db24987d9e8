"""SAM's file of settings, model.cfg, as arrays. An option that `state_space` lacks is refused by name."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from msm_jax.errors import Problem
from msm_jax.importers.lowestoft.files import PADDING, Line
from msm_jax.sheets.files.cells import read_text

NAME = "model.cfg"
NONE = -1
READ = (
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "stockRecruitmentModelCode", "corFlag", "obsCorStruct"),
    *("keyLogFsta", "keyVarF", "keyVarLogN", "keyLogFpar", "keyQpow", "keyVarObs", "keyCorObs", "keyBiomassTreat"),
)
# What each option that we lack would do, and the values that switch it off.
LACKING = {
    "noScaledYears": ("scaled catches", ("0",)),
    "obsLikelihoodFlag": ("a likelihood other than the lognormal", ("LN",)),
    "predVarObsLink": ("a variance that follows the prediction", ("-1", "NA")),
    "keyXtraSd": ("extra variance for chosen observations", ()),
    "keyVarLogP": ("stock components", ("-1", "NA")),
    "constRecBreaks": ("recruitment in periods or by splines", ()),
    "logNMeanAssumption": ("a mean or mode in place of the median", ("0",)),
    "initState": ("parameters for the first year's states", ("0",)),
    **{f"fracMix{x}": ("heavy-tailed errors", ("0",)) for x in ("F", "N", "Obs")},
    **{f"{x}Model": ("biology as a process", ("0",)) for x in ("stockWeight", "catchWeight", "mature", "mortality")},
}
# These act only under an option above, or on observation weights, which the files do not hold.
DEPENDENT = (
    *("keyScaledYears", "keyParScaledYA", "fixVarToWeight", "hockeyStickCurve", "keyMatureMean"),
    *(f"key{x}{part}" for x in ("StockWeight", "CatchWeight", "Mortality") for part in ("Mean", "ObsVar")),
)


@dataclass
class Config:
    """Each key's words and the row of its name. Where there is no file there are no keys, and every default holds."""

    path: Path | None = None
    words: dict[str, list[str]] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def refuse(self, key: str, cause: str) -> None:
        self.problems.append(Problem(f"{key}: {cause}", str(self.path), self.rows.get(key)))

    def numbers(self, key: str, default: np.ndarray | list[int] | int) -> np.ndarray:
        """Whole numbers in the shape of `default`, with NONE for NA."""
        usual, words = np.array(default), self.words.get(key)
        if not words:
            return usual
        if bad := [word for word in words if _plain(word) != "NA" and not _plain(word).lstrip("-").isdecimal()]:
            self.refuse(key, f"expected whole numbers, and found '{bad[0][:20]}'.")
        elif len(words) != usual.size:
            layout = f", as {usual.shape[0]} fleets by {usual.shape[1]} columns" if usual.ndim == 2 else ""
            self.refuse(key, f"these files need {usual.size} values{layout}, and it has {len(words)}.")
        else:
            given = [NONE if _plain(word) == "NA" else min(max(int(_plain(word)), NONE), 10**9) for word in words]
            return np.reshape(given, usual.shape)
        return usual

    def has_plus_group(self, default: bool) -> bool:
        """That of the catch, which is the stock's."""
        words = self.words.get("maxAgePlusGroup")
        return _plain(words[0]) == "1" if words else default

    def choice(self, key: str, default: int, known: Collection[int]) -> int:
        if (code := int(self.numbers(key, default))) in known:
            return code
        self.refuse(key, f"state_space has no option {code}; it has {', '.join(map(str, known))}.")
        return default


def _plain(word: str) -> str:
    """A whole number without its decimals, or a word in capitals."""
    try:
        return str(int(number)) if math.isfinite(number := float(word)) and number.is_integer() else word.upper()
    except ValueError:
        return word.upper()


def read_config(folder: Path) -> Config:
    config = Config(next((x for x in sorted(folder.iterdir()) if x.name.lower() == NAME and x.is_file()), None))
    if config.path is None:
        return config
    known, key = {name.lower(): name for name in (*READ, *LACKING, *DEPENDENT)}, None
    for row, text in enumerate(read_text(config.path).replace("\x1a", "").splitlines(), 1):
        words = [word.strip("'") for word in Line(config.path, row, text.strip(PADDING).replace("\u2212", "-")).words]
        if words and words[0].startswith("$"):
            key = known.get(words[0][1:].lower(), words[0][1:])
            if key in config.words:
                config.refuse(key, f"this key comes again in row {row}; keep one.")
            config.words[key], config.rows[key] = words[1:], row
        elif key is not None:
            config.words[key] += words
    if not config.words:
        config.problems.append(Problem("no line starts with a key such as $minAge.", str(config.path)))
    for key in (key for key in config.words if key not in (*READ, *DEPENDENT)):
        what, off = LACKING.get(key, ("", ("0", "-1", "NA")))
        if any(_plain(word) not in off for word in config.words[key]):
            lack = f"it asks for {what}, which state_space lacks" if what else "state_space does not know this option"
            config.refuse(key, f"{lack}. Remove the key to import the stock without it.")
    return config
