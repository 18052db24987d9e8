"""The keys of `catch_at_age` that a study's other choices leave without effect."""

from collections.abc import Iterator

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs.compositions import age_length_rows
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.inputs.selectivity import Free
from msm_jax.models.parts.predation.inputs.web import feeding_records
from msm_jax.study.definition import Data
from msm_jax.study.unused import PREDATION_OFF, Unused, keys_but


def unused(settings: CatchAtAgeSettings, data: Data) -> Iterator[Unused]:
    yield from _of_predation(settings, data)
    by_growth = set()
    for name, fleet in settings.fleets.items():
        if len(rows_of(data["length_compositions"], name)) and age_length_rows(data, name, fleet.species).empty:
            by_growth.add(fleet.species)
        elif fleet.kind == "fishery" and rows_of(data["indices"], name).empty:
            yield Unused(f"fleets.{name}", fleet, ["time"], "the fishery has no index, and no lengths from growth")
        if (
            isinstance(curve := fleet.selectivity, Free)
            and (curve.flat_from or 0) > settings.species[fleet.species].ages[1]
        ):
            yield Unused(f"fleets.{name}.selectivity", curve, ["flat_from"], "no fish are that old")
    for name, species in settings.species.items():
        if name not in by_growth:
            yield Unused(f"species.{name}", species, ["growth"], "no lengths are predicted from it")


def _of_predation(settings: CatchAtAgeSettings, data: Data) -> Iterator[Unused]:
    predation, form = settings.predation, settings.predation.suitability
    records = feeding_records(settings, data)
    for name, eater in settings.eaters.items():
        path = f"{'species' if name in settings.species else 'outside_predators'}.{name}"
        if form == "none":
            yield Unused(path, eater, ["other_food", "ration"], PREDATION_OFF)
        elif name not in set(records["predator"]):
            table = "suitability" if form == "given" else "diet"
            yield Unused(path, eater, ["other_food", "ration"], f"the table {table} has no rows for this predator")
    if form == "none":
        yield Unused("", settings, ["outside_predators"], PREDATION_OFF)
        yield Unused("predation", predation, keys_but(predation, "suitability"), PREDATION_OFF)
        return
    if predation.response != "type_3":
        yield Unused("predation", predation, ["exponent"], 'predation.response is not "type_3"', misleads=True)
    if not predation.fits_diet:
        reason = f'suitability = "{form}" does not fit stomachs as observations'
        yield Unused("predation", predation, ["diet_likelihood", "diet_weight"], reason)
    if form != "free":
        yield Unused("predation", predation, ["smoothing_sd"], 'predation.suitability is not "free"')
    if data["diet"]["year"].notna().all():
        yield Unused("predation", predation, ["diet_years"], "no stomachs are without a year")
