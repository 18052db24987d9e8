"""The keys of `catch_at_age` that a study's other choices leave without effect."""

from collections.abc import Iterator

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs.catchability import unused_catchability
from msm_jax.models.parts.inputs.compositions import age_length_rows, ageing_error_rows
from msm_jax.models.parts.inputs.curve_checks import ONE_SEX, unused_of_curve
from msm_jax.models.parts.inputs.fleets import rows_of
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
        yield from unused_of_curve(name, settings)
        yield from _of_samples(name, settings, data)
        yield from unused_catchability(name, settings, data)
    for name, species in settings.species.items():
        path = f"species.{name}"
        if name not in by_growth:
            yield Unused(path, species, ["growth", "male_growth"], "no lengths are predicted from it")
        if species.sexes == 1:
            yield Unused(path, species, ["female_share", "male_growth"], ONE_SEX)
        if species.numbers == "given":
            keys = ["recruitment", "initial", "estimate_m1", "m1_terms", "female_share", "plus_group"]
            yield Unused(path, species, keys, "its numbers are given")


def _of_samples(name: str, settings: CatchAtAgeSettings, data: Data) -> Iterator[Unused]:
    fleet, path = settings.fleets[name], f"fleets.{name}"
    ages, lengths = (rows_of(data[f"{bins}_compositions"], name) for bins in ("age", "length"))
    options, of_options = fleet.compositions, f"{path}.compositions"
    if fleet.kind == "survey":
        yield Unused(path, fleet, ["catch_measures"], "a survey has no catch")
    if not any("sex" in rows and rows["sex"].nunique() > 1 for rows in (ages, lengths)):
        yield Unused(of_options, options, ["sexes"], "the fleet has no samples of each sex")
    if lengths.empty or ageing_error_rows(data, name, fleet.species).empty:
        yield Unused(of_options, options, ["misread_lengths"], "the fleet lacks either lengths or an ageing error")
    if ages.empty or lengths.empty or options.form == "multinomial":
        yield Unused(of_options, options, ["one_weight"], "the fleet has no two Dirichlet-multinomials")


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
    if form != "stomachs" or data["diet"]["year"].isna().all():
        yield Unused(
            "predation", predation, ["unsampled_years"], "suitability does not come from stomachs of given years"
        )
    if data["diet"]["year"].notna().all() and (form != "stomachs" or predation.unsampled_years == "skip"):
        yield Unused("predation", predation, ["diet_years"], "no stomachs are without a year")
