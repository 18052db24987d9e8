"""The keys of `functional_response` that a study's other choices leave without effect."""

from collections.abc import Iterator

from msm_jax.models.functional_response.inputs.biology import deviation_years
from msm_jax.models.functional_response.inputs.settings import FunctionalResponseSettings
from msm_jax.models.parts.inputs.curve_checks import unused_of_curve
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.study.definition import Data
from msm_jax.study.unused import PREDATION_OFF, Unused, keys_but


def unused(settings: FunctionalResponseSettings, data: Data) -> Iterator[Unused]:
    yield from _of_predation(settings, data)
    for name, fleet in settings.fleets.items():
        yield from unused_of_curve(name, settings)
        if rows_of(data["indices"], name).empty and fleet.kind == "fishery":
            reason = "the fishery has no index, and this model takes its catch as known"
            yield Unused(f"fleets.{name}", fleet, ["time", "sd", "min_sd", "bias_correction"], reason)
    for name, species in settings.species.items():
        path, recruitment = f"species.{name}.recruitment", species.recruitment
        measured = {settings.fleets[fleet].species for fleet in data["length_compositions"]["fleet"]}
        if name not in measured | set(data["diet_by_length"]["predator"]):
            yield Unused(f"species.{name}.growth", species.growth, ["cv"], f"no data are by the length of {name}")
        if recruitment.sigma == 0:
            yield Unused(path, recruitment, ["years"], "sigma is 0")
        elif not deviation_years(settings, data, name):
            yield Unused(path, recruitment, ["sigma"], "no year has deviations; set recruitment.years")


def _of_predation(settings: FunctionalResponseSettings, data: Data) -> Iterator[Unused]:
    predation = settings.predation
    if predation.suitability == "none":
        yield Unused("", settings, ["outside_predators"], PREDATION_OFF)
        for name, species in settings.species.items():
            yield Unused(f"species.{name}", species, ["eats", "depth_shift", "daily_ration"], PREDATION_OFF)
    if not settings.predators:
        reason = PREDATION_OFF if predation.suitability == "none" else "no modelled species eats another"
        yield Unused("predation", predation, keys_but(predation, "suitability", "tolerance", "max_sweeps"), reason)
    elif data["diet_by_length"].empty:
        yield Unused("predation", predation, ["diet_multiplier"], "diet_by_length has no rows")
