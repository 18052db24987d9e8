"""The keys of `catch_at_age` that a study's other choices leave without effect."""

from collections.abc import Iterator

from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.parts.inputs.catchability import unused_catchability
from msm_jax.models.parts.inputs.compositions import age_length_rows, ageing_error_rows
from msm_jax.models.parts.inputs.curve_checks import ONE_SEX, unused_of_curve
from msm_jax.models.parts.inputs.fleets import rows_of
from msm_jax.models.parts.predation.inputs.unused import unused_of_predation
from msm_jax.study.definition import Data
from msm_jax.study.unused import Unused


def unused(settings: CatchAtAgeSettings, data: Data) -> Iterator[Unused]:
    yield from unused_of_predation(settings, data)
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
