"""Results of any shape, made up without fitting, so that the report meets what no example has."""

from dataclasses import dataclass, field
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import xarray as xr

from msm_jax import Result
from msm_jax.results.tables import standard_order
from msm_jax.study.settings import Limits, Units

ANNUAL = {"ssb": 4e5, "biomass": 9e5, "recruits": 6e6, "f": 0.3, "m1": 0.2, "m2": 0.1, "catch": 5e4, "eaten": 8e4}
SAMPLE_SIZE, LOG_SD = 200, 0.2


@dataclass
class Outline:
    """All that the report reads of a study."""

    title: str
    species: list
    years: list
    settings: dict
    model: str = "catch_at_age"
    data: dict = field(default_factory=dict)

    @property
    def checked(self):
        limits = {name: Limits(**given) for name, given in self.settings.get("limits", {}).items()}
        return SimpleNamespace(species=dict.fromkeys(self.species), limits=limits, units=Units())


def with_interval(rows, column, intervals=True):
    prefix = "" if column == "estimate" else f"{column}_"
    ends = {"lower": 0.8, "upper": 1.25}
    return rows.assign(**{prefix + end: rows[column] * (x if intervals else np.nan) for end, x in ends.items()})


def index_rows(species, years, rng):
    predicted = 1e5 * np.exp(0.3 * np.sin(np.arange(len(years))))
    residual = rng.normal(size=len(years))
    about = {"source": f"{species}.index", "kind": "index", "species": species, "unit": "t", "year": years, "bin": None}
    observed = predicted * np.exp(LOG_SD * residual)
    return pd.DataFrame(about | {"observed": observed, "predicted": predicted, "residual": residual, "log_sd": LOG_SD})


def composition_rows(species, years, rng, expected, truth=None, kind="ages", size=SAMPLE_SIZE):
    """Samples from `truth`, beside the model's `expected` shares."""
    observed = rng.multinomial(size, expected if truth is None else truth, len(years)).ravel() / size
    rows = pd.DataFrame(product(years, map(str, range(len(expected)))), columns=["year", "bin"])
    predicted = np.tile(expected, len(years))
    residual = (observed - predicted) / np.sqrt(predicted * (1 - predicted) / size)
    rows = rows.assign(source=f"{species}.{kind}", kind=kind, species=species, unit="", sample_size=float(size))
    return rows.assign(observed=observed, predicted=predicted, residual=residual)


def _fits(species, years, rng):
    shares = np.array([0.1, 0.3, 0.25, 0.2, 0.1, 0.05])
    diet = composition_rows(species[0], years, rng, np.full(len(species) + 1, 1 / (len(species) + 1)), kind="diet")
    diet["prey"] = diet["bin"] = [*species, "other"] * len(years)
    indices = [index_rows(name, years, rng) for name in species[:2]]
    return pd.concat([*indices, composition_rows(species[0], years, rng, shares), diet], ignore_index=True)


def made_up(species=("cod", "sprat"), years=range(2001, 2011), ages=range(6), quantities=ANNUAL, **options):
    """The first species eats them all. Options: intervals, fits and predation, each True unless set."""
    rng, species, years = np.random.default_rng(3), list(species), list(years)
    intervals = options.get("intervals", True)

    def table(columns, labels, column, level):
        rows = pd.DataFrame(product(*labels), columns=columns.split())
        rows[column] = level * rng.lognormal(0, 0.2, len(rows))
        return with_interval(rows, column, intervals)

    tables = {"annual": table("species year quantity", (species, years, quantities), "estimate", 1)}
    tables["annual"][["estimate", "lower", "upper"]] *= tables["annual"]["quantity"].map(ANNUAL).to_numpy()[:, None]
    tables["parameters"] = table("name", ([f"{name}.m1" for name in species],), "estimate", 1).assign(
        se=0.1, status="estimated"
    )
    if ages:
        rows = table("species year age", (species, years, ages), "m2", 0.3 * options.get("predation", True))
        tables["at_age"] = rows.assign(numbers=rng.lognormal(12 - rows["age"] / 2), f=0.05 * rows["age"], m1=0.2)
        tables["selectivity"] = table("fleet age", (species, ages), "selectivity", 0.7)
    if options.get("predation", True):
        tables["consumption"] = table("year predator prey", (years, species[:1], [*species, "other"]), "biomass", 8e4)
        tables["consumption_by_species"] = tables["consumption"].query("prey != 'other'")
        labels = (species[:1], ages or [np.nan], species, list(ages)[:3] or [np.nan])
        tables["suitability"] = table("predator predator_age prey prey_age", labels, "suitability", 0.1)
    if options.get("fits", True):
        tables["fits"] = _fits(species, years, rng)
    title = f"Made-up {species[0]}"
    summary = {"title": title, "model": "catch_at_age", "method": "maximum likelihood", "converged": True}
    summary |= {"verdict": "Converged.", "warnings": [], "provenance": {}, "parameters": len(species)}
    study = Outline(title, species, years, {"fleets": {name: {"species": name} for name in species}})
    return Result(study, summary, standard_order(tables, species), {})


def failed(result, blank):
    """The result marked as failed, with every column blank whose name `blank` accepts."""
    tables = {name: rows.assign(**dict.fromkeys(filter(blank, rows), np.nan)) for name, rows in result.tables.items()}
    reason = "The search stopped short."
    verdict = {"converged": False, "verdict": f"NOT CONVERGED. {reason}", "warnings": [reason]}
    return Result(result.study, result.summary | verdict, tables, result.groups)


def sampled(result, chains=2, stuck=False):
    """The result with draws. If `stuck`, its last parameter has not mixed, and three transitions diverged."""
    rng, names, dims = np.random.default_rng(5), result.parameters["name"], ("chain", "draw")
    posterior = xr.Dataset({name: (dims, rng.normal(size=(chains, 200))) for name in names})
    diverging = np.arange(chains * 200).reshape(chains, 200) < 3 * stuck
    statistics = xr.Dataset({"energy": (dims, rng.normal(size=(chains, 200))), "diverging": (dims, diverging)})
    parameters = result.parameters.assign(rhat=1.001, ess_bulk=900.0, ess_tail=800.0)
    if stuck:
        parameters.loc[len(names) - 1, "rhat"] = 1.4
    groups = {"posterior": posterior, "sample_stats": statistics}
    return Result(result.study, result.summary | {"method": "nuts"}, result.tables | {"parameters": parameters}, groups)
