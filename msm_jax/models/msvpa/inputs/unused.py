"""The settings of a VPA that its other choices, or its tables, leave with nothing to act on."""

from collections.abc import Iterator

from msm_jax.models.msvpa.inputs.biology import axes_of, presence
from msm_jax.models.msvpa.inputs.food_checks import SOURCES
from msm_jax.models.msvpa.inputs.settings import MsvpaSettings
from msm_jax.models.parts.inputs.grown_biology import rows_for, unused_biology
from msm_jax.study.definition import Data
from msm_jax.study.unused import PREDATION_OFF, Unused


def _food_web(settings: MsvpaSettings, data: Data) -> tuple[set[str], set[str]]:
    """The names that eat, and those that are eaten."""
    form = settings.predation.suitability
    if form in SOURCES:
        table, column = SOURCES[form]
        rows = data[table][data[table][column] > 0]
        return set(rows["predator"]), set(rows["prey"])
    hunters = {name: eater.prey for name, eater in settings.eaters.items() if eater.prey and form == "size_ratio"}
    return set(hunters), {prey for foods in hunters.values() for prey in foods}


def _sized_by_growth(settings: MsvpaSettings) -> set[str]:
    """The predators whose preference is not wholly given, and their prey. Their typical weights then set it."""
    eaters = {name: x for name, x in settings.eaters.items() if None in (x.preference.eta, x.preference.sigma)}
    return {one for name, eater in eaters.items() for prey in eater.prey for one in (name, prey)}


def unused_settings(settings: MsvpaSettings, data: Data) -> Iterator[Unused]:
    form, (hunters, hunted) = settings.predation.suitability, _food_web(settings, data)
    if form == "none":
        keys = ["numbers", "suitability_scale", "ration_scale", "tolerance", "max_sweeps"]
        yield Unused("predation", settings.predation, keys, PREDATION_OFF)
        yield Unused("", settings, ["outside_predators"], PREDATION_OFF)
    for name, eater in settings.eaters.items():
        path = f"{'species' if name in settings.species else 'outside_predators'}.{name}"
        if name not in hunters:
            keys = ["prey", "preference", "other_food", "ration"]
            yield Unused(path, eater, keys, PREDATION_OFF if form == "none" else f"{name} eats no modelled prey")
        elif form != "size_ratio":
            yield Unused(path, eater, ["prey", "preference"], 'predation.suitability is not "size_ratio"')
    for name, species in settings.species.items():
        path, grows = f"species.{name}", name in hunters and species.ration.form == "growth"
        sized = form == "size_ratio" and name in _sized_by_growth(settings)
        for_food = ("growth", "length_weight") * (grows or sized) + ("age_at_maturity",) * grows
        rows, axes = rows_for(data["biology"], name), axes_of(settings, name)
        yield from unused_biology(path, species, rows, axes, presence(settings, name), for_food)
        if name in hunters and not grows:
            keys = ["juvenile_efficiency", "adult_efficiency"]
            yield Unused(f"{path}.ration", species.ration, keys, "the ration comes from biology")
        if name not in hunted:
            reason = PREDATION_OFF if form == "none" else f"nothing eats {name}"
            yield Unused(path, species, ["iterate_m1", "m1_floor"], reason)
        elif not species.iterate_m1:
            yield Unused(path, species, ["m1_floor"], "iterate_m1 is off")
