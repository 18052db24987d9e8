"""Whether results can be ranked: only on the same data, under the same penalties and priors."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.inference.laplace.effects import INTEGRAL
from msm_jax.result import Result
from msm_jax.study.study import Study

_DATUM = ["source", "year", "bin"]
# Settings that change the counts that a likelihood sees or their stated errors, or that multiply it.
_DATA_SETTINGS = re.compile(
    r"fleets\..*\.compositions\.added|predation\.prey_share_log_sd|(fleets|predators)\..*(?<!\.compositions)\.weight"
)
# Settings that give a penalty its strength, its target or its number of terms.
_PENALTY_SETTINGS = re.compile(
    r"years|species\..*\.(ages|recruitment\.(sigma|years|correlation|skipped|weight))"
    r"|species\..*\.(m1_terms\..*\.(sd|correlation)|(depletion|daily_ration)\..*)"
    r"|fleets\..*\.(selectivity\.\w+_sd|catchability_deviations\..*)|predation\.(smoothing_sd|\w+_sigma|daily_ration\..*)"
)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(f"{prefix}{key}", value)]


def _settings(result: Result) -> dict[str, Any]:
    return dict(_flat(result.study.checked.model_dump(exclude={"parameters"}, warnings=False)))


def _unequal(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    return sorted(key for key in {*one, *other} if one.get(key) != other.get(key))


def _observations(result: Result) -> pd.DataFrame:
    """With the sample sizes and errors that were given, which an estimate of either hides in the table of fits."""
    data = result.fits.dropna(subset="observed").sort_values(_DATUM, kind="stable", ignore_index=True)
    estimates, source = result.parameters.set_index("name")["estimate"], data["source"].astype(str)
    weight = (source + "_weight").map(estimates).fillna(1.0)
    data = data.assign(sample_size=1 + (data.get("sample_size", np.nan) - 1) / weight)
    return data.assign(log_sd=np.where((source + "_sd").isin(estimates.index), np.nan, data.get("log_sd", np.nan)))


def _same_rows(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if one.shape != other.shape or set(one) != set(other):
        return False
    numbers = [name for name in one if one[name].dtype.kind == "f" and other[name].dtype.kind == "f"]
    labels = [name for name in one if name not in numbers]
    same_labels = one[labels].to_csv(index=False) == other[labels].to_csv(index=False)
    return same_labels and np.allclose(one[numbers], other[numbers], rtol=1e-9, atol=0, equal_nan=True)


def _changed_tables(one: Study, other: Study) -> list[str]:
    """Observations count even where the model takes them as exact, as a VPA does its catches."""
    shared = [name for name in one.tables if name in other.tables and one.schema[name].observations]
    return [
        name
        for name in shared
        if not (_same_rows(one.tables[name], other.tables[name]) or _same_rows(one.data[name], other.data[name]))
    ]


def _different_data(one: Result, other: Result) -> str:
    data, base = _observations(one), _observations(other)
    same_cells = data[_DATUM].astype(str).equals(base[_DATUM].astype(str))
    if not same_cells or not np.allclose(data["observed"], base["observed"], rtol=1e-9, atol=0):
        return "were fitted to different data"
    # A composition's counts are its shares times the sample size, so another size makes other data.
    if not np.allclose(data["sample_size"], base["sample_size"], equal_nan=True):
        return "give their compositions different sample sizes"
    if ((data["log_sd"] - base["log_sd"]).abs() > 1e-9).any():
        return "give their data different errors"
    ours, theirs = _settings(one), _settings(other)
    keys = [
        key for key in _unequal(ours, theirs) if _DATA_SETTINGS.fullmatch(key) and (ours.get(key) or theirs.get(key))
    ]
    changed = keys + _changed_tables(one.study, other.study)
    return f"were fitted to different data ({listed(changed)})" if changed else ""


def _integrated(result: Result) -> tuple[str, ...]:
    """How the terms start that were integrated out. They are proper densities, and shift no score by themselves.

    The smoothness asked of a free selectivity stays a penalty, in the same term as its walk.
    """
    parameters = result.study.parameters
    effects = {effect for one in parameters if np.any(one.random) for effect in one.effects}
    smoothed = {key.removeprefix("fleets.") for key, value in _settings(result).items() if value == "free"}
    return tuple(effect.removesuffix("s") for effect in effects if f"{effect}.form" not in smoothed)


def _penalty_terms(result: Result) -> set[str]:
    terms = set(result.summary["components"]) - set(result.fits["source"]) - {"priors", INTEGRAL}
    integrated = _integrated(result)
    return {term for term in terms if not term.startswith(integrated)}


def _shapes_a_density(key: str, terms: set[str], integrated: tuple[str, ...]) -> bool:
    """Whether a setting that would shape a penalty acts only on what was integrated out."""
    if key.startswith("predation."):
        return key.endswith("_sigma") and any(x.endswith(".other_food") for x in integrated)
    own = key.partition(".")[2]
    return own.startswith(integrated) and not (
        ".recruitment." in own and f"{own.split('.')[0]}.initial_numbers" in terms
    )


def _penalties(result: Result) -> dict[str, Any]:
    """Each penalty, and the settings that shape it. A penalised curve's form and periods decide what is penalised."""
    terms = _penalty_terms(result)
    curves = tuple(f"fleets.{term}." for term in terms if term.endswith(".selectivity"))
    settings = _settings(result).items() if terms else ()
    shaping = {key: value for key, value in settings if _PENALTY_SETTINGS.fullmatch(key) or key.startswith(curves)}
    integrated = _integrated(result)
    return dict.fromkeys(terms, True) | {
        k: v for k, v in shaping.items() if not _shapes_a_density(k, terms, integrated)
    }


def _priors(result: Result) -> dict[str, Any]:
    """Those that the study declares. To a sampler, bounds and a flat prior are priors too."""
    sampled, priors = "posterior" in result.groups, dict[str, Any]()
    for parameter in result.study.parameters:
        names, fixed = parameter.element_names, parameter.flat(parameter.fixed)
        for position, prior in parameter.priors.items():
            if not fixed[position] and (sampled or prior.form != "uniform"):
                priors[names[position]] = prior
    bounds = {f"{key}.bounds": given.bounds for key, given in result.study.checked.parameters.items()}
    priors |= {key: value for key, value in _settings(result).items() if key.startswith(("derived_priors.", "terms."))}
    return priors | bounds if sampled else priors


def why_not_comparable(results: Mapping[str, Result]) -> str:
    """The reason that neither AIC nor LOO can rank these results, or nothing."""
    (first, base), *others = results.items()
    if stuck := [name for name, result in results.items() if not result.converged]:
        return f"{listed(stuck)} did not converge"
    if base.fits["observed"].isna().all():
        return f"{first} has no likelihood"
    for name, result in others:
        if difference := _different_data(result, base):
            return f"{name} and {first} {difference}"
        if bool(result.summary.get("random_effects")) != bool(base.summary.get("random_effects")) and any(
            _penalty_terms(x) - _penalty_terms(y) for x, y in ((result, base), (base, result))
        ):
            return f"only one of {name} and {first} integrates out its deviations, and the other penalises them"
        for kind, describe in (("penalties", _penalties), ("priors", _priors)):
            if keys := _unequal(describe(result), describe(base)):
                return f"{name} and {first} have different {kind} ({listed(keys)}), which shift the score by themselves"
    return ""
