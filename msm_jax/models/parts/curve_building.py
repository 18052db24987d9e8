"""From a fleet's settings to its selectivity curve."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.inputs.selectivity import Added, Free, Given, Increments, Logistic, Scaled, Shared, Varying
from msm_jax.models.parts.inputs.sexes import grid_by_sex, sexes_of
from msm_jax.models.parts.selectivity import Curve, Scale
from msm_jax.models.parts.yearly import Periods, Yearly
from msm_jax.study.grids import span
from msm_jax.study.study import Study


def _scale(form: Scaled, ages: np.ndarray) -> Scale | None:
    if form.scale in (None, "none"):
        return None
    weights = np.isin(ages, form.scale_ages) / len(form.scale_ages) if form.scale_ages else None
    return Scale(form.scale_sexes == "together", weights)


def _varying(study: Study, curve: Curve, form: Varying, fitted: list[int]) -> Curve:
    names, firsts = [name for name, _ in curve.parameters], form.period_of_year(study.years)
    changes, walk = form.processes(study.checked, curve.owner), form.walk(study.checked, curve.owner)
    curve = replace(
        curve,
        shapes=curve.sexes if form.by_sex and names else 1,
        periods=Periods.of(study, firsts, walk) if firsts and names else None,
        deviations=tuple(Yearly.of(study, name, changes[name]) for name in names if name in changes),
        added=form.definition.curve if isinstance(form, Added) else None,
    )
    if isinstance(form, Increments):
        return replace(curve, table=(np.array(form.estimated_ages(fitted))[:, None] <= curve.ages) * 1.0)
    if not isinstance(form, Free):
        return curve
    return replace(
        curve,
        table=(np.array(form.estimated_ages(fitted))[:, None] == np.maximum(curve.ages, fitted[0])) * 1.0,
        smoothed=curve.reached if form.smooth_from is None else np.isin(curve.ages, fitted) * 1.0,
        curvature_precision=np.float64(form.curvature_sd**-2),
        decrease_precision=np.float64((form.decrease_sd or np.inf) ** -2),
    )


def build_curve(study: Study, name: str) -> Curve:
    fleets = study.checked.fleets
    own: Any = getattr(fleets[name], "selectivity", Logistic())
    owner = own.fleet if isinstance(own, Shared) else name
    form = fleets[owner].selectivity if isinstance(own, Shared) else own
    species = study.checked.species[fleets[name].species]
    ages, sexes = span(species.ages), sexes_of(species)
    curve = Curve(
        form.form, owner, (), np.array(ages, float), np.isin(ages, fleets[name].reaches(ages)) * 1.0, len(sexes)
    )
    if scaled := next((x for x in (own, form) if isinstance(x, Scaled) and x.scale is not None), None):
        curve = replace(curve, scale=_scale(scaled, np.array(ages)))
    if isinstance(form, Given):
        rows = rows_of(study.data["selectivity"], owner)
        given = pd.DataFrame(grid_by_sex(rows, "selectivity", sexes, year=study.years, age=ages))
        return replace(curve, shapes=len(sexes), table=given.ffill().bfill().fillna(1.0).to_numpy())
    fitted = list(form.ages_fitted(ages, fleets[owner].reaches(ages))) if isinstance(form, Varying) else ages
    curve = replace(curve, parameters=tuple((one.name, one.log) for one in form.parameters(owner, fitted)))
    return _varying(study, curve, form, fitted) if isinstance(form, Varying) else curve
