"""A study as it stood in an earlier year."""

from copy import copy
from dataclasses import replace

import numpy as np

from msm_jax.models.base import Setup
from msm_jax.models.parts.informed import fleets_with_data, unsampled_curves
from msm_jax.sheets.spelling import match_name
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import LognormalPrior, NormalPrior, Prior
from msm_jax.study.study import Study


def fleets_yet_to_start(study: Study, last_year: int) -> list[str]:
    """Those with no data by `last_year`, unless one that has some shares their selectivity or catchability."""
    fleets, present = getattr(study.checked, "fleets", {}), fleets_with_data(study, last_year)
    lenders = {getattr(getattr(fleets[name], "selectivity", None), "fleet", None) for name in present & set(fleets)}
    lenders |= {getattr(fleets[name], "shares_catchability", None) for name in present & set(fleets)}
    return [name for name in fleets if name not in present | lenders]


def _without_fleets(study: Study, names: list[str]) -> Study:
    kept = {name: fleet for name, fleet in study.settings["fleets"].items() if name not in names}
    tables = {name: rows[~rows["fleet"].isin(names)] for name, rows in study.tables.items() if "fleet" in rows}
    return study.replace({"fleets": kept}, tables={name: rows if len(rows) else None for name, rows in tables.items()})


def with_terms_anchored(study: Study) -> Study:
    """The same study, whose derived priors and terms will go on meaning these years when it is given others."""
    anchored = copy(study)
    anchored.last_term_year = study.last_term_year or study.years[-1]
    return anchored


def declares(study: Study, key: str) -> bool:
    """Whether the study has the parameter, or the element of one, that a key of `[parameters]` names."""
    parameters = {one.name: one for one in study.parameters}
    name, bracket, labels = key.partition("[")
    found = name if name in parameters else match_name(name, parameters)
    elements = [x.replace(" ", "") for x in parameters[found].element_names] if found else []
    return bool(found) and (not bracket or f"{found}[{labels}".replace(" ", "") in elements)


def peeled(study: Study, last_year: int) -> Study:
    """The study without later data, the fleets that had yet to start, or settings of parameters that go with them."""
    given = study.checked.parameters
    peel = study.replace({"parameters": None}) if given else study
    if absent := fleets_yet_to_start(study, last_year):
        peel = _without_fleets(peel, absent)
    if shorten := study.definition.shorten:
        peel = shorten(with_terms_anchored(peel), last_year)
    else:
        peel = peel.peeled(last_year)
    kept = {key: one.model_dump(exclude_none=True) for key, one in given.items() if declares(peel, key)}
    return peel.replace({"parameters": kept}) if kept else peel


def _with_default_prior(parameter: Parameter, where: np.ndarray | bool) -> Parameter:
    """The prior that sampling would use, declared for these elements so that a fit uses it too."""
    if parameter.default_prior is None:
        return parameter
    centre, sd = (parameter.flat(part).tolist() for part in parameter.default_prior)
    estimated = parameter.flat(parameter.active) & ~parameter.flat(parameter.fixed)
    priors: dict[int, Prior] = {
        at: LognormalPrior(form="lognormal", median=centre[at], sigma=sd[at])
        if parameter.log
        else NormalPrior(form="normal", mean=centre[at], sd=sd[at])
        for at in np.flatnonzero(parameter.flat(where) & estimated).tolist()
    }
    return replace(parameter, priors=priors | dict(parameter.priors))


def with_selectivity_priors(setup: Setup) -> Setup:
    """With vague priors on any selectivity whose compositions were peeled off. They tell nothing of later years."""
    fleets = getattr(setup.model, "fleets", ())
    unsampled = unsampled_curves(setup.study, fleets) if fleets else {}
    parameters = (_with_default_prior(one, unsampled.get(one.name, False)) for one in setup.parameters)
    return replace(setup, parameters=tuple(parameters))
