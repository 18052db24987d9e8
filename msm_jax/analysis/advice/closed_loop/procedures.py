"""What is to be tried: how the stock is judged, and the rule that turns that judgement into a catch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from msm_jax.analysis.advice.closed_loop.longer_study import has_predation, without_predation
from msm_jax.analysis.advice.closed_loop.rules import Rule
from msm_jax.analysis.base_fit import study_of
from msm_jax.analysis.findings import require
from msm_jax.errors import InputError, suggest
from msm_jax.inference.checkpoint import study_identity
from msm_jax.result import Result, opened
from msm_jax.sheets.spelling import match_name
from msm_jax.study.study import Study

WITHOUT_A_FIT = ("perfect", "error", "index")
WORDS = (*WITHOUT_A_FIT, "single-species", "same")
OF_AN_ERROR = ("cv", "autocorrelation", "bias")
OPTIONS = ("assessment", "rule", "max_change", *OF_AN_ERROR, "index")
INDEX_MAX_CHANGE = 0.2

Assessment = str | Path | Study | Result
Options = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Procedure:
    """`assessment` is one of WORDS or a study's title, and `study` is what is refitted, if anything is.

    index: the surveys to follow, where a species has several.
    """

    name: str
    assessment: str
    study: Study | None = None
    rules: tuple[Rule, ...] = ()
    max_change: float | None = None
    cv: float = 0.2
    autocorrelation: float = 0.0
    bias: float = 0.0
    index: tuple[str, ...] = field(default=())

    @property
    def kind(self) -> str:
        return self.assessment if self.study is None else "refit"

    def identity(self) -> str:
        plain = [getattr(self, one.name) for one in fields(self) if one.name != "study"]
        return repr([plain, self.study and study_identity(self.study)])


def _assessment(given: Assessment, truth: Study) -> tuple[str, Study | None]:
    word = match_name(given, WORDS) if isinstance(given, str) else None
    if word in WITHOUT_A_FIT:
        return str(word), None
    if word:
        return word, without_predation(truth) if word == "single-species" and has_predation(truth) else truth
    if not isinstance(given, Assessment):
        raise InputError(f"assessment must be a study or one of {', '.join(WORDS)}; not {given!r}.")
    try:
        study = study_of(opened(given))
    except InputError:
        if isinstance(given, str) and not Path(given).expanduser().exists():
            raise InputError(f"the assessment '{given}' is no study's folder. {suggest(given, WORDS)}") from None
        raise
    return Path(given).name if isinstance(given, str | Path) else study.title, study


def _number(key: str, given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float | np.number) or not np.isfinite(given):
        raise InputError(f"{key} must be a number, not {given!r}.")
    return float(given)


def procedure(name: str | None, options: Options, truth: Study) -> Procedure:
    """All but its rules, which may need the fit's reference points. With no name it takes its assessment's."""
    label, study = _assessment(options["assessment"], truth)
    kind = label if study is None else "refit"
    numbers = {key: _number(key, options[key]) for key in ("max_change", *OF_AN_ERROR) if key in options}
    require(
        (0 <= numbers.get("max_change", 0) <= 1, "max_change is a share from 0 to 1, such as 0.2 for 20%."),
        (0 <= numbers.get("cv", 0) <= 3, "cv is a fraction from 0 to 3, such as 0.2 for 20%."),
        (-1 < numbers.get("autocorrelation", 0) < 1, "autocorrelation must lie between -1 and 1."),
        (-1 < numbers.get("bias", 0) <= 3, "bias is a fraction above -1 and up to 3, such as 0.2 for 20% too high."),
    )
    if kind == "index":
        numbers.setdefault("max_change", INDEX_MAX_CHANGE)
    index = options.get("index", ())
    return Procedure(name or label, label, study, index=(index,) if isinstance(index, str) else tuple(index), **numbers)  # type: ignore[arg-type]


def options_by_procedure(given: Mapping[str, Options] | None, shared: Options) -> Iterator[tuple[str | None, Options]]:
    """Each procedure's name and options. Those `shared` hold wherever it does not give its own."""
    assessments = shared["assessment"]
    several = isinstance(assessments, Sequence) and not isinstance(assessments, str)
    if given is None:
        require((not several or len(assessments), "Give at least one assessment."))
        yield from ((None, shared | {"assessment": one}) for one in (assessments if several else [assessments]))
        return
    require((len(given), "There is no procedure to try."))
    for name, own in given.items():
        require((isinstance(own, Mapping), f"Procedure {name}: give a dict with some of {', '.join(OPTIONS)}."))
        for key in own:
            require((key in OPTIONS, f"Procedure {name}: there is no option '{key}'. {suggest(str(key), OPTIONS)}"))
        options = shared | {key: value for key, value in own.items() if value is not None}
        if several and options["assessment"] is assessments:
            require(
                (
                    len(assessments) == 1,
                    f"Procedure {name}: say which assessment it has, as one of {', '.join(WORDS)} or a study.",
                )
            )
            options["assessment"] = assessments[0]
        yield str(name), options


def unused_options(procedures: Sequence[Procedure], options: Sequence[Options], shared: Options) -> list[str]:
    """A warning for each option that was given and has no effect. One that is shared need serve only one procedure."""
    warnings, kinds = [], {one.kind for one in procedures}
    for key, kind in (dict.fromkeys(OF_AN_ERROR, "error") | {"index": "index"}).items():
        if key in shared and kind not in kinds:
            warnings.append(f"{key} is not used, since no procedure has the assessment '{kind}'.")
        for one, own in zip(procedures, options, strict=True):
            if one.kind != kind and key in own and own[key] is not shared.get(key):
                warnings.append(f"Procedure {one.name}: {key} is not used, since its assessment is not '{kind}'.")
    for one, own in zip(procedures, options, strict=True):
        has_own = own.get("rule") is not shared.get("rule") or kinds == {"index"}
        if one.kind == "index" and has_own and any(own.get("rule", {}).values()):
            warnings.append(f"Procedure {one.name} follows an index, so its F, trigger and limit are not used.")
    return warnings
