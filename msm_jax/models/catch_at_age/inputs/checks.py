"""The checks that span the tables of `catch_at_age`."""

import numpy as np
import pandas as pd

from msm_jax.errors import listed
from msm_jax.models.catch_at_age.inputs.mortality import check_m1_terms
from msm_jax.models.catch_at_age.inputs.settings import CatchAtAgeSettings
from msm_jax.models.catch_at_age.inputs.unused import unused
from msm_jax.models.parts.inputs.catchability import check_catchability
from msm_jax.models.parts.inputs.compositions import age_length_rows, matrix_of_sex
from msm_jax.models.parts.inputs.curve_checks import check_selectivity
from msm_jax.models.parts.inputs.fleets import check_fleets, rows_of
from msm_jax.models.parts.inputs.landed import check_landed, fisheries_of
from msm_jax.models.parts.inputs.selectivity import Given
from msm_jax.models.parts.inputs.sexes import any_sexes, check_sexes, of_sex, sexes_of
from msm_jax.models.parts.inputs.species import check_biology, outside_ages, refuse_gaps_by_sex
from msm_jax.models.parts.predation.inputs.checks import check_predation
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.definition import Data
from msm_jax.study.grids import span
from msm_jax.study.unused import warn_of_unused


def check(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    check_sexes(settings, data, review)
    data["biology"] = check_biology(settings, data["biology"], review)
    check_fleets(settings, data, review)
    check_landed(settings, data, review, fisheries_of(settings))
    _leave_out_unused(settings, data, review)
    for name in settings.species:
        _check_species(name, settings, data, review)
    for name in settings.fleets:
        _check_lengths(name, settings, data, review)
        check_selectivity(name, settings, data, review)
        check_catchability(name, settings, data, review)
    _check_readings(settings, data, review)
    check_predation(settings, data, review)
    if not review.problems:
        warn_of_unused(unused(settings, data), review)


def _leave_out_unused(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    species_of = {name: fleet.species for name, fleet in settings.fleets.items()}
    for table in ("selectivity", "fleet_weights", "age_length", "ageing_error"):
        rows = data[table]
        species = rows["species"] if "species" in rows else rows["fleet"].map(species_of)
        outside = outside_ages(species, rows["age"], settings.species)
        data[table] = review.leave_out(table, rows, outside, "outside the ages")
    given = [name for name, fleet in settings.fleets.items() if isinstance(fleet.selectivity, Given)]
    rows = data["selectivity"]
    data["selectivity"] = review.leave_out("selectivity", rows, ~rows["fleet"].isin(given), "selectivity is estimated")


def _check_probabilities(table: str, rows: pd.DataFrame, name: str, ages: list[int], review: Review) -> None:
    if missing := sorted(set(ages) - set(rows.loc[rows["probability"] > 0, "age"])):
        review.refuse(table, f"{name} has no probability above 0 at ages {listed(missing)}; add the rows.")


def _check_species(name: str, settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    species, biology = settings.species[name], data["biology"][data["biology"]["species"] == name]
    if species.ages[0] == species.ages[1]:
        review.refuse(SETTINGS, f"species.{name}.ages: this model needs at least two ages.")
    axes, sexes = {"year": span(settings.years), "age": span(species.ages)}, sexes_of(species)
    if any_sexes(settings.species):
        refuse_gaps_by_sex("biology", biology, "maturity", name, sexes[:1], review, **axes)
    if species.numbers == "given":
        refuse_gaps_by_sex("biology", biology, "numbers", name, sexes, review, **axes)
        return
    if "numbers" in biology and biology["numbers"].notna().any():
        cause = f'the numbers of {name} are not used, since species.{name}.numbers is not "given".'
        review.warn("biology", cause, column="numbers")
    fleets = [label for label, fleet in settings.fleets.items() if fleet.species == name]
    if not fleets:
        review.refuse(SETTINGS, f"species.{name}: no fleet observes it; add a fishery or a survey.")
    elif not data["indices"]["fleet"].isin(fleets).any():
        cause = f"{name} has no index in these years, so its abundance rests on its catches and compositions."
        review.warn("indices", cause)
    check_m1_terms(name, species, data, span(settings.years), review)
    if species.recruitment.form != "mean":
        mature = of_sex(biology[biology["maturity"] > 0], sexes[0])
        if mature.empty:
            review.refuse("biology", f"{name} has a stock-recruit curve but no mature fish.", column="maturity")
        for row in mature.index[mature["age"] == 0][:1]:
            cause = f"{name} of age 0 would be their own parents under a stock-recruit curve; set their maturity to 0."
            review.refuse("biology", cause, row, "maturity")


def _check_readings(settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    for (name, fleet), rows in data["ageing_error"].groupby(["species", "fleet"], dropna=False):
        if pd.notna(fleet) and settings.fleets[fleet].species != name:
            review.refuse("ageing_error", f"{fleet} is not a fleet of {name}.", rows.index[0], "fleet")
        who = name if pd.isna(fleet) else f"{name} in {fleet}"
        _check_probabilities("ageing_error", rows, who, span(settings.species[name].ages), review)
    for table in ("age_compositions", "length_compositions"):
        rows = data[table][data[table]["time"].notna()]
        for row, name in rows["fleet"].drop_duplicates().items():
            if settings.fleets[name].kind == "fishery":
                review.warn(table, f"the time is not used, since {name} samples its whole year's catch.", row, "time")


def _check_lengths(name: str, settings: CatchAtAgeSettings, data: Data, review: Review) -> None:
    """A fleet's lengths can be predicted from ages."""
    species, lengths = settings.fleets[name].species, rows_of(data["length_compositions"], name)["length"]
    matrix = age_length_rows(data, name, species)
    if len(lengths) and len(matrix):
        for sex in sexes_of(settings.species[species]):
            who, ages = f"{species} ({sex})" if sex else species, span(settings.species[species].ages)
            _check_probabilities("age_length", matrix_of_sex(matrix, sex), who, ages, review)
        known = np.isclose(lengths.to_numpy()[:, None], matrix["length"].unique()).any(axis=1)
        for row, length in lengths[~known].drop_duplicates().items():
            cause = f"no bin of age_length starts at {length:g} cm for {name}; use the same edges in both."
            review.refuse("length_compositions", cause, row, "length")
    elif len(lengths) and settings.species[species].growth is None:
        cause = f"this key is needed for the lengths of {name}, unless there is a table age_length."
        review.refuse(SETTINGS, f"species.{species}.growth: {cause}")
