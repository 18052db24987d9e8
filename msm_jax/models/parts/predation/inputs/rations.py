"""Where a species' ration comes from. Each form gives kg per fish per year, as years by ages."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from msm_jax.errors import listed
from msm_jax.models.parts.inputs import ration
from msm_jax.models.parts.inputs.covariates import check_covariate, covariate
from msm_jax.models.parts.inputs.sexes import of_sex, sexes_of
from msm_jax.models.parts.inputs.species import refuse_gaps_by_sex
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.choices import BY_FORM, default_form
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span
from msm_jax.study.settings import Positive, Section

Share = Annotated[float, Field(gt=0, lt=1)]


class Kitchell(Section):
    form: Literal["kitchell"] = "kitchell"
    covariate: str = "temperature"
    q10: Annotated[float, Field(gt=1)]
    optimum: float
    maximum: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.maximum <= self.optimum:
            raise ValueError("the maximum temperature must be above the optimum")
        return self

    def appetite(self, temperature: np.ndarray) -> np.ndarray:
        return ration.kitchell(temperature, self.q10, self.optimum, self.maximum)


class Exponential(Section):
    form: Literal["exponential"]
    covariate: str = "temperature"
    rate: Annotated[float, Field(ge=-1, le=1)]

    def appetite(self, temperature: np.ndarray) -> np.ndarray:
        return np.exp(self.rate * temperature)


class ThorntonLessem(Section):
    """Appetite is ends[0], 0.98, 0.98 and ends[1] at the four `temperatures`."""

    form: Literal["thornton_lessem"]
    covariate: str = "temperature"
    temperatures: tuple[float, float, float, float]
    ends: tuple[Share, Share]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.temperatures[0] < self.temperatures[1] <= self.temperatures[2] < self.temperatures[3]:
            raise ValueError("the four temperatures must rise")
        return self

    def appetite(self, temperature: np.ndarray) -> np.ndarray:
        return ration.thornton_lessem(temperature, self.temperatures, self.ends)


class GivenRation(Section):
    """The column `ration` of biology."""

    form: Literal["given"] = "given"

    def at_age(self, rows: Any, data: Data, **axes: list[int]) -> np.ndarray:
        return grid(rows, "ration", 0.0, **axes)


class GrowthRation(Section):
    """A cohort's gain in weight over the gross conversion `efficiency`: one number, or one for each age."""

    form: Literal["growth"]
    efficiency: Share | tuple[Share, ...]

    def at_age(self, rows: Any, data: Data, **axes: list[int]) -> np.ndarray:
        weight = grid(rows, "weight", np.nan, **axes)
        next_year = np.vstack([weight[1:], weight[-1:]])
        # The oldest age has no older one to grow into, so it gains what the age before it does.
        growing = np.minimum(np.arange(weight.shape[1]), weight.shape[1] - 2)
        return ration.ration_from_growth(weight[:, growing], next_year[:, growing + 1], np.array(self.efficiency))


class Bioenergetics(Section):
    """`p_value` times the daily maximum of ca * grams^cb, times the appetite at the year's temperature."""

    form: Literal["bioenergetics"]
    ca: Positive
    cb: Annotated[float, Field(ge=-2, le=2)]
    p_value: Positive = 1.0
    temperature: Annotated[Kitchell | Exponential | ThorntonLessem, BY_FORM, default_form("kitchell")] | None = None

    def at_age(self, rows: Any, data: Data, **axes: list[int]) -> np.ndarray:
        days = self.p_value * grid(rows, "foraging_days", 365.0, **axes)
        if self.temperature:
            days = days * self.temperature.appetite(covariate(data, self.temperature.covariate, axes["year"]))
        return ration.ration_from_bioenergetics(grid(rows, "weight", np.nan, **axes), self.ca, self.cb, days)


Ration = Annotated[GivenRation | GrowthRation | Bioenergetics, BY_FORM, default_form("given")]


def check_ration(name: str, settings: Any, data: Data, sampled: list[int], review: Review) -> None:
    """A predator's ration can be worked out, at least at the `sampled` ages."""
    species, years, key = settings.species[name], span(settings.years), f"species.{name}.ration"
    form, ages, rows = species.ration, span(species.ages), data["biology"][data["biology"]["species"] == name]
    if isinstance(form, GivenRation):
        refuse_gaps_by_sex("biology", rows, "ration", name, sexes_of(species), review, year=years, age=sampled)
        given = np.vstack([grid(of_sex(rows, sex), "ration", year=years, age=ages) for sex in sexes_of(species)])
        blank = np.isnan(given).any(axis=0) & np.maximum.accumulate((given > 0).any(axis=0))
        if unfed := [age for age, is_blank in zip(ages, blank, strict=True) if is_blank and age not in sampled]:
            cause = f"{name} lacks a ration at ages {listed(unfed)}, which so eat nothing. Give it, or write 0."
            review.warn("biology", cause, column="ration")
    elif rows["ration"].notna().any():
        review.warn("biology", f'the ration of {name} is not used, since {key} is "{form.form}".', column="ration")
    if isinstance(form, GrowthRation) and np.size(form.efficiency) not in (1, len(ages)):
        review.refuse(SETTINGS, f"{key}.efficiency: give one number, or one for each of the {len(ages)} ages.")
    if isinstance(form, Bioenergetics) and form.temperature:
        check_covariate(data, form.temperature.covariate, years, f"{key}.temperature", review)
    if isinstance(form, Bioenergetics) and rows["foraging_days"].notna().any():
        refuse_gaps_by_sex("biology", rows, "foraging_days", name, sexes_of(species), review, year=years, age=ages)
