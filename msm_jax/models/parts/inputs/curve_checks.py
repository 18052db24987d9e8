"""The checks on a fleet's selectivity."""

from collections.abc import Iterator
from typing import Any

from msm_jax.errors import listed, suggest
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.inputs.selectivity import Free, Given, Increments, Scaled, Shared, Varying
from msm_jax.models.parts.inputs.sexes import sexes_of
from msm_jax.models.parts.inputs.species import refuse_gaps_by_sex
from msm_jax.models.parts.inputs.yearly import sampled_blocks, starts_of
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import Unused

ONE_SEX = "the species has one sex"


def check_selectivity(name: str, settings: Any, data: Data, review: Review) -> None:
    fleet, key = settings.fleets[name], f"fleets.{name}.selectivity"
    form, ages = fleet.selectivity, span(settings.species[fleet.species].ages)
    if isinstance(form, Shared):
        kin = {x for x, one in settings.fleets.items() if one.species == fleet.species}
        owners = {x for x in kin if not isinstance(settings.fleets[x].selectivity, Shared)}
        if form.fleet not in owners:
            cause = f"'{form.fleet}' is not a fleet of {fleet.species} with a curve of its own."
            review.refuse(SETTINGS, f"{key}.fleet: {cause} {suggest(form.fleet, owners)}")
    elif isinstance(form, Given):
        rows = rows_of(data["selectivity"], name)
        if rows.empty and any(len(rows_of(data[table], name)) for table in ("catch", "indices")):
            review.refuse("selectivity", f'{key} is "given", so this table needs its rows.')
        elif len(rows):
            dated = {"year": sorted(set(rows["year"].dropna()))} if rows["year"].notna().any() else {}
            sexes = sexes_of(settings.species[fleet.species])
            refuse_gaps_by_sex("selectivity", rows, "selectivity", name, sexes, review, **dated, age=ages)
    else:
        _warn_of_no_compositions(name, form, settings, data, review)
        fitted = form.ages_fitted(ages, fleet.reaches(ages))
        if isinstance(form, Free | Increments) and not form.estimated_ages(fitted):
            review.refuse(SETTINGS, f"{key}: no age is left to estimate; raise flat_from or lower min_age.")
        known = [one.name.removeprefix(f"{name}.") for one in form.parameters(name, fitted)]
        for label in (label for label in form.deviations if label not in known):
            review.refuse(SETTINGS, f"{key}.deviations.{label}: this curve's parameters are {listed(known)}.")
        walk = form.processes(settings, name).get(f"{name}.selectivity")
        if isinstance(form, Free) and walk and walk.form == "walk" and walk.sd is None:
            cause = (
                'this walk is a penalty on the whole curve, so its sd cannot be estimated; use walk_sd = "estimate".'
            )
            review.refuse(SETTINGS, f"{key}.deviations.selectivity.sd: {cause}")
    scale_ages = form.scale_ages if isinstance(form, Scaled) else []
    if scale_ages and not (set(scale_ages) <= set(ages) and fleet.reaches(scale_ages)):
        review.refuse(SETTINGS, f"{key}.scale: give ages of {fleet.species} that the fleet reaches.")


def _warn_of_no_compositions(name: str, form: Varying, settings: Any, data: Data, review: Review) -> None:
    users = [name, *(x for x, one in settings.fleets.items() if getattr(one.selectivity, "fleet", None) == name)]
    tables = (data["age_compositions"], data["length_compositions"])
    sampled = {year for table in tables for year in table.loc[table["fleet"].isin(users), "year"]}
    years = span(settings.years)
    if not sampled and not any(key.startswith(f"{name}.") for key in settings.parameters):
        cause = f"fleets.{name} has no compositions to inform its selectivity; add some, or fix its parameters."
        review.warn(SETTINGS, cause)
    if outside := [year for own in starts_of(form.blocks) for year in own if year not in years]:
        review.warn(SETTINGS, f"fleets.{name}.selectivity.blocks: {listed(outside)} is outside the years, and unused.")
    firsts = form.period_of_year(years) if sampled and not form.walk_sd else []
    for block, is_sampled in sampled_blocks(firsts, years, sampled).items():
        if not is_sampled:
            cause = f"the block {block} has no compositions to inform it; join it to another, or set walk_sd."
            review.warn(SETTINGS, f"fleets.{name}.selectivity.blocks: {cause}")


def unused_of_curve(name: str, settings: Any) -> Iterator[Unused]:
    fleet, path = settings.fleets[name], f"fleets.{name}.selectivity"
    curve, species = fleet.selectivity, settings.species[fleet.species]
    reached = fleet.reaches(span(species.ages))
    if isinstance(curve, Free | Increments) and (curve.flat_from or 0) > reached[-1]:
        yield Unused(path, curve, ["flat_from"], "no fish are that old")
    sharers = [x for x in settings.fleets.values() if getattr(x.selectivity, "fleet", None) == name]
    fewest = min(len(x.reaches(span(species.ages))) for x in (fleet, *sharers))
    if isinstance(curve, Free) and len(curve.ages_fitted(span(species.ages), reached)) == fewest:
        yield Unused(path, curve, ["smooth_from"], "the fleet's min_age cuts off none of those ages")
    if isinstance(curve, Varying) and len(sexes_of(species)) == 1:
        yield Unused(path, curve, ["by_sex"], ONE_SEX)
    if isinstance(curve, Scaled) and (len(sexes_of(species)) == 1 or curve.scale in (None, "none")):
        yield Unused(path, curve, ["scale_sexes"], "no curves of two sexes are rescaled")
    if isinstance(curve, Varying) and curve.scale == "none":
        yield Unused(path, curve, ["scale"], "a curve of the fleet's own is not rescaled anyway")
