"""The parameters of `seasonal`, with starting values taken from the data."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float

from msm_jax.models.parts.inputs.deviations import Process
from msm_jax.models.seasonal.inputs.biology import biology_of, spawning_moment, years_in_curve
from msm_jax.models.seasonal.inputs.fleet_grids import FisheryGrid, FleetGrid, SurveyGrid
from msm_jax.models.seasonal.inputs.samples import Diet, diets_of, estimated_overlaps
from msm_jax.models.seasonal.inputs.settings import SeasonalSettings
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter

# The phases are also the stages of a staged fit.
POPULATION, ERRORS, FEEDING, CONCENTRATION = 1, 2, 3, 4
STARTING_F = 0.5
RANGE = 1e7
OF_A_PREDATOR = ("vulnerability", "other_food_slope", "preferred_log_ratio", "preference_sd", "precision")
AtAge = Float[np.ndarray, " age"]


def _positive(name: str, start: np.ndarray | float, spread: float = 5.0, **more: object) -> Parameter:
    """A parameter of which little is known but its sign."""
    options: dict = {"lower": start / RANGE, "upper": start * RANGE, "default_prior": (start, spread)} | more
    return Parameter(name, start, log=True, **options)


def _sd(name: str, **more: object) -> Parameter:
    advice = "Other intervals take it as known. Pool its ages with others in sd_groups, or widen its bounds."
    return _positive(name, 0.7, 1.5, **{"lower": 0.05, "upper": 3.0, "at_bound": advice, "phase": ERRORS} | more)


def _rough_numbers(settings: SeasonalSettings, data: Data, name: str, fisheries: list[FisheryGrid]) -> AtAge:
    """A fished equilibrium that yields the usual catch."""
    f = np.zeros(len(span(settings.species[name].ages)))
    for fishery in fisheries:
        f[fishery.positions] = STARTING_F
    z = biology_of(settings, data, name, "m").mean(axis=(0, 1)) + f
    per_recruit = np.exp(z - np.cumsum(z))
    caught = sum(x.observed[x.seen].sum() / max(x.with_catch.sum(), 1) for x in fisheries)
    return per_recruit * (caught / np.sum(per_recruit * -np.expm1(-z) * f / (z + 1e-9)) if caught else 1e6)


def ssb_unit(settings: SeasonalSettings, data: Data, name: str, numbers: AtAge | None = None) -> float:
    """The study's own, or else a power of ten near the stock's spawning biomass."""
    if given := settings.species[name].recruitment.ssb_unit:
        return given * settings.units.factor("biomass")
    if numbers is None:
        own = [FisheryGrid(settings, data, x) for x, fleet in settings.fisheries.items() if fleet.species == name]
        numbers = _rough_numbers(settings, data, name, own)
    return float(10 ** np.round(np.log10(_rough_ssb(settings, data, name, numbers))))


def _rough_ssb(settings: SeasonalSettings, data: Data, name: str, numbers: AtAge) -> float:
    mature = biology_of(settings, data, name, "weight") * biology_of(settings, data, name, "maturity")
    return float(numbers @ mature[:, spawning_moment(settings, settings.species[name])[0]].mean(axis=0)) or 1.0


def _species(settings: SeasonalSettings, data: Data, name: str, numbers: AtAge) -> Iterator[Parameter]:
    species, recruits, ssb = settings.species[name], numbers[0], _rough_ssb(settings, data, name, numbers)
    process = Process.of(settings, [f"{name}.recruits"], f"{name}.recruitment_sigma", species.recruitment.sigma, 0.7)
    yearly = _positive(f"{name}.recruits", recruits, axes={"year": span(settings.years)})
    yield process.governing(yearly, where=years_in_curve(settings, species))
    yield _positive(f"{name}.initial_numbers", numbers[1:], axes={"age": span(species.ages)[1:]})
    recruitment = species.recruitment
    if recruitment.form == "mean":
        yield _positive(f"{name}.median_recruits", recruits)
    elif recruitment.form == "hockey_stick":
        corner = (recruitment.breakpoint or 0) * settings.units.factor("biomass") or ssb
        yield _positive(f"{name}.recruits_per_tonne", recruits / corner)
        yield _positive(f"{name}.breakpoint", corner, 1.5, fixed=bool(recruitment.breakpoint))
    else:
        # On a linear scale, since data with no sign of crowding would send a logarithm down an endless slope.
        crowding = 0.3 * ssb_unit(settings, data, name, numbers) / ssb
        yield _positive(f"{name}.recruits_per_tonne", 1.35 * recruits / ssb)
        advice = "Recruits do not fall off as spawners increase, so this curve gives no reference points."
        vague = (crowding, 30 * crowding)
        yield Parameter(f"{name}.density_dependence", crowding, 0.0, 1e5, default_prior=vague, at_bound=advice)
    if recruitment.sigma == "estimate" and process.integrated:
        yield from process.variances()
    elif recruitment.sigma == "estimate":
        yield _sd(f"{name}.recruitment_sigma", at_bound="")
    else:
        yield Parameter(f"{name}.recruitment_sigma", recruitment.sigma, 0.0, log=True, fixed=True)


def _errors(fleet: FleetGrid, seen: Bool[np.ndarray, "... age"], **axes: list[int]) -> Parameter:
    return _sd(f"{fleet.name}.sd", axes=axes | {"age": fleet.sd_groups.starts}, active=fleet.sd_groups.any(seen))


def _fishery(fishery: FisheryGrid) -> Iterator[Parameter]:
    name, block, seasons = fishery.name, {"block": fishery.blocks.starts}, {"season": fishery.settings.season_numbers}
    yield _positive(f"{name}.year_effect", 1.0, 3.0, axes={"year": fishery.years}, active=fishery.own_year_effect)
    effects, estimated = fishery.season_effects
    if fishery.by_season:
        axes = block | {"age": fishery.season_groups.starts} | seasons
        yield _positive(f"{name}.season_effect", np.where(estimated, effects, 1.0), 3.0, axes=axes, active=estimated)
    axes = block | {"age": fishery.own_ages.starts}
    yield _positive(f"{name}.age_effect", STARTING_F, axes=axes, active=fishery.informed_age_effects, upper=1e3)
    seen = np.asarray(fishery.seen.any(axis=0))
    yield _errors(fishery, seen, **seasons) if fishery.sd_by_season else _errors(fishery, np.asarray(seen.any(axis=0)))


def _survey(survey: SurveyGrid, numbers: AtAge) -> Iterator[Parameter]:
    logs = np.log(np.where(survey.seen, survey.observed / numbers[survey.positions], 1.0))
    own = survey.own_ages.index
    start = np.exp(np.bincount(own, logs.sum(axis=0)) / np.maximum(np.bincount(own, survey.seen.sum(axis=0)), 1))
    seen, axes = survey.seen.any(axis=0), {"age": survey.own_ages.starts}
    yield _positive(f"{survey.name}.catchability", start, axes=axes, active=survey.own_ages.any(seen))
    yield _errors(survey, seen)


def _predator(diet: Diet, biomass: dict[str, float]) -> Iterator[Parameter]:
    name, predator = diet.name, diet.predator
    eaten = diet.fitted.groupby("prey")["proportion"].sum()
    odds = eaten.reindex(diet.prey).fillna(0).to_numpy() / max(eaten.get("other", 0), 0.05 * eaten.sum()) + 1e-3
    start = odds * diet.other_food / np.array([biomass[prey] for prey in diet.prey])
    yield _positive(f"{name}.vulnerability", start, axes={"prey": diet.prey}, phase=FEEDING)
    if predator.other_food_by_size:
        yield Parameter(f"{name}.other_food_slope", 0.0, -10, 10, phase=FEEDING, default_prior=(0.0, 2.0))
    if predator.size_preference == "lognormal":
        usual = float(np.clip(np.nan_to_num(diet.fitted["log_ratio"].median(), nan=4.0), 1, 11))
        yield Parameter(f"{name}.preferred_log_ratio", usual, 0, 12, phase=FEEDING, default_prior=(usual, 3.0))
        yield _positive(f"{name}.preference_sd", 1.7, 1.5, lower=0.2, upper=5.0, phase=FEEDING)
    if diet.estimates_concentration:
        sizes = diet.samples.loc[diet.samples["concentration"].isna(), "sample_size"]
        least = (1 + 1e-8) / sizes.min()
        start = max(10 / sizes.median(), 2 * least)
        yield _positive(f"{name}.precision", start, 3.0, lower=least, upper=1e4 * start, phase=CONCENTRATION)


def declare(settings: SeasonalSettings, data: Data) -> Iterator[Parameter]:
    fisheries = [FisheryGrid(settings, data, name) for name in settings.fisheries]
    numbers = {
        name: _rough_numbers(settings, data, name, [x for x in fisheries if x.fleet.species == name])
        for name in settings.species
    }
    for name in settings.species:
        yield from _species(settings, data, name, numbers[name])
    for fishery in fisheries:
        yield from _fishery(fishery)
    for name, survey in settings.surveys.items():
        yield from _survey(SurveyGrid(settings, data, name), numbers[survey.species])
    biomass = {x: float(biology_of(settings, data, x, "weight").mean(axis=(0, 1)) @ n) for x, n in numbers.items()}
    diets = diets_of(settings, data)
    for diet in diets:
        yield from _predator(diet, biomass)
    if diets and (names := estimated_overlaps(settings, data)):
        sampled = {(x.name, *cell) for x in diets for cell in zip(x.fitted["prey"], x.fitted["season"], strict=True)}
        rows = data["overlap"]
        informed = {x.estimate for x in rows.itertuples() if (x.predator, x.prey, x.season) in sampled}
        active = [name in informed for name in names]
        yield _positive("overlap", 1.0, 2.0, axes={"name": names}, lower=1e-3, upper=1e3, active=active, phase=FEEDING)
    if not settings.predation.enabled:
        # What the study says of these is then named as unused, and not refused.
        feeding = ["overlap", *(f"{name}.{part}" for name in settings.predators for part in OF_A_PREDATOR)]
        yield from (Parameter(name, 1.0, active=False) for name in feeding if name in settings.parameters)
