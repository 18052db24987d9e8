"""The estimated parts of residual mortality."""

from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, Any, Literal

import numpy as np

from msm_jax.models.parts.inputs.covariates import check_covariate, covariate
from msm_jax.models.parts.inputs.deviations import Deviations, Form, Process
from msm_jax.models.parts.inputs.sexes import Sex, sexes_of
from msm_jax.models.parts.inputs.species import residual_mortality
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.choices import BY_FORM, default_form
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import AgeSpan, Section, YearSpan


class Term(Section):
    """It acts on these `ages` and `years` and on this `sex`, or on all."""

    ages: AgeSpan | None = None
    years: YearSpan | None = None
    sex: Sex | None = None

    def cells(self, years: list[int], species: Any) -> np.ndarray:
        in_years = np.isin(years, span(self.years) if self.years else years)
        in_ages = np.isin(span(species.ages), span(self.ages or species.ages))
        return np.outer(in_years, np.concatenate([in_ages & (self.sex in (None, sex)) for sex in sexes_of(species)]))

    def driver(self, data: Data, years: list[int], species: Any) -> np.ndarray:
        """What the parameter is multiplied by, in each year and age."""
        return self.cells(years, species).astype(float)


class Level(Term):
    """One estimate in place of the given M1."""

    form: Literal["level"] = "level"

    def parameter(self, name: str, given: np.ndarray, driver: np.ndarray) -> Parameter:
        start = max(float(given.mean()), 0.02)
        return Parameter(name, start, 1e-3, max(5.0, 2 * start), log=True, phase=3, default_prior=(start, 1.0))


class Covariate(Term):
    """M1 times exp(estimate * covariate)."""

    form: Literal["covariate"]
    covariate: str

    def driver(self, data: Data, years: list[int], species: Any) -> np.ndarray:
        return np.where(self.cells(years, species), covariate(data, self.covariate, years), 0.0)

    def parameter(self, name: str, given: np.ndarray, driver: np.ndarray) -> Parameter:
        reach = float(np.abs(driver).max()) or 1.0
        return Parameter(name, 0.0, -8 / reach, 8 / reach, phase=3, default_prior=(0.0, 2 / reach))


class Extra(Term):
    """An estimate that is added to M1."""

    form: Literal["extra"]

    def parameter(self, name: str, given: np.ndarray, driver: np.ndarray) -> Parameter:
        return Parameter(name, 0.05, 0.0, 5.0, phase=3, default_prior=(0.0, 1.0))


class Yearly(Term, Deviations):
    """M1 times exp(a deviation for each year), which all of the ages share."""

    form: Form

    def own_years(self, years: list[int]) -> list[int]:
        return [year for year in years if not self.years or year in span(self.years)]


M1Term = Annotated[Level | Covariate | Extra | Yearly, BY_FORM, default_form("level")]
_ORDER = ("level", "covariate", "independent", "walk", "ar1", "extra")


def m1_terms(name: str, species: Any) -> dict[str, Level | Covariate | Extra | Yearly]:
    """A species' terms by the name of their parameter, in the order in which they act."""
    if species.numbers == "given":
        return {}
    named = sorted(species.m1_terms.items(), key=lambda item: _ORDER.index(item[1].form))
    whole: dict[str, Any] = {f"{name}.m1": Level()} if species.estimate_m1 else {}
    return whole | {f"{name}.m1_{label}": term for label, term in named}


def m1_process(settings: Any, parameter: str, term: Yearly) -> Process:
    effect = f"{parameter.partition('.')[0]}.m1"
    return Process.of(settings, [effect], f"{parameter}_sd", term.sd, form=term.form, correlation=term.correlation)


def m1_parameters(name: str, settings: Any, data: Data) -> Iterator[Parameter]:
    species, years = settings.species[name], span(settings.years)
    given = residual_mortality(species, data["biology"][data["biology"]["species"] == name], years)
    for parameter, term in m1_terms(name, species).items():
        if isinstance(term, Yearly):
            process = m1_process(settings, parameter, term)
            yield from (process.deviations(parameter, {"year": term.own_years(years)}), *process.variances())
            continue
        yield term.parameter(parameter, given[term.cells(years, species)], term.driver(data, years, species))


def check_m1_terms(name: str, species: Any, data: Data, years: list[int], review: Review) -> None:
    cells = {label: term.cells(years, species) for label, term in species.m1_terms.items()}
    for label, term in species.m1_terms.items():
        key = f"species.{name}.m1_terms.{label}"
        if term.sex and species.sexes == 1:
            review.refuse(SETTINGS, f"{key}.sex: {name} has one sex. Leave this out, or set species.{name}.sexes = 2.")
        elif not cells[label].any():
            review.refuse(SETTINGS, f"{key}: its ages or years lie outside the study's.")
        elif isinstance(term, Covariate):
            check_covariate(data, term.covariate, np.array(years)[cells[label].any(axis=1)].tolist(), key, review)
    for one, other in combinations([label for label, term in species.m1_terms.items() if term.form == "level"], 2):
        if (cells[one] & cells[other]).any():
            cause = f'{one} and {other} both set M1 for some ages and years. Part them, or use form = "extra".'
            review.refuse(SETTINGS, f"species.{name}.m1_terms: {cause}")
