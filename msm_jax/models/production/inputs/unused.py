"""The keys of `production` that a study's other choices leave without effect."""

from collections.abc import Iterator

from msm_jax.models.production.inputs.settings import ProductionSettings
from msm_jax.models.production.inputs.tables import own_rows
from msm_jax.study.definition import Data
from msm_jax.study.unused import PREDATION_OFF, Unused, keys_but


def unused(settings: ProductionSettings, data: Data) -> Iterator[Unused]:
    yield from _of_predation(settings, data)
    if all(one.density_dependence is not None for one in settings.stocks.values()):
        yield Unused("", settings, ["density_dependence"], "every stock has its own")
    for name, species in settings.species.items():
        path = f"species.{name}"
        if own_rows(data, "biomass", name).empty:
            yield Unused(path, species, ["sd", "min_sd"], "the species has no rows in biomass")
        elif species.sd != "estimate":
            yield Unused(path, species, ["min_sd"], 'sd is not "estimate"')
        if species.biomass == "given":
            yield Unused(
                path,
                species,
                ["catchability", "density_dependence", *["m"] * (not species.juveniles)],
                "its biomass is given",
            )
        elif not own_rows(data, "fishing", name)["f"].any():
            yield Unused(path, species, ["catchability"], "the species is never fished")
        if not species.prey:
            yield Unused(path, species, ["intake"], "the species has no prey")
        elif name not in settings.predators:
            yield Unused(path, species, ["prey", "intake", "other_food"], PREDATION_OFF)


def _of_predation(settings: ProductionSettings, data: Data) -> Iterator[Unused]:
    predation, form = settings.predation, settings.predation.suitability
    if form == "none":
        yield Unused("predation", predation, keys_but(predation, "suitability"), PREDATION_OFF)
        return
    of_shares = ["prey_share_log_sd", "prey_share_sigma"]
    others = ["other_food_sigma", "sample_size"] if form == "size" else of_shares
    yield Unused("predation", predation, others, f'predation.suitability is "{form}"')
    if form == "size" and data["diet"].empty:
        yield Unused("predation", predation, of_shares, "there are no stomachs")
    if form == "stomachs" and data["diet"]["sample_size"].notna().all():
        yield Unused("predation", predation, ["sample_size"], "every stomach has its own")
    if all(settings.species[prey].m is None for name in settings.predators for prey in settings.prey_of(name)):
        yield Unused("predation", predation, ["min_m1"], "every prey is given its m1")
