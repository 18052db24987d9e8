"""The keys of annual predation that a study's other choices leave without effect."""

from collections.abc import Iterator

from msm_jax.models.parts.predation.inputs.settings import PredationSettings
from msm_jax.models.parts.predation.inputs.web import feeding_records
from msm_jax.study.definition import Data
from msm_jax.study.unused import PREDATION_OFF, Unused, keys_but


def unused_of_predation(settings: PredationSettings, data: Data) -> Iterator[Unused]:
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
    if form != "stomachs" or data["diet"]["year"].isna().all():
        yield Unused(
            "predation", predation, ["unsampled_years"], "suitability does not come from stomachs of given years"
        )
    if data["diet"]["year"].notna().all() and (form != "stomachs" or predation.unsampled_years == "skip"):
        yield Unused("predation", predation, ["diet_years"], "no stomachs are without a year")
