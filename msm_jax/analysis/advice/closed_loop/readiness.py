"""What can be known to go wrong with a procedure before any replicate is run, and the tables that describe it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from msm_jax.analysis.advice.closed_loop.longer_study import has_predation
from msm_jax.analysis.advice.closed_loop.loop import Loops
from msm_jax.analysis.advice.closed_loop.new_data import errors_of
from msm_jax.analysis.advice.closed_loop.procedures import OF_AN_ERROR, Procedure
from msm_jax.analysis.advice.closed_loop.series import Series
from msm_jax.analysis.advice.closed_loop.truth import under_catches
from msm_jax.analysis.advice.futures import require_forecast
from msm_jax.errors import InputError, listed
from msm_jax.inference.objective import Estimation


@contextmanager
def about(name: str | None) -> Iterator[None]:
    """A refusal says which procedure it is about."""
    try:
        yield
    except InputError as refusal:
        raise InputError(
            *(f"Procedure {name}: {line}" if name else line for line in str(refusal).splitlines())
        ) from None


def collected(loops: Loops, procedure: Procedure) -> list[Series]:
    if procedure.kind == "refit":
        return loops.assessor(procedure).series
    return loops.indices(procedure)[0] if procedure.kind == "index" else []


def _require_data(loops: Loops, series: list[Series]) -> None:
    truth = loops.truth(0)
    none = np.zeros(len(truth.fishes))
    known = truth.step(under_catches(truth.setup, none > 0, none))
    if lacking := [
        f"{one.table} of {one.owner}{one.label}" for one in series if one.years and one.follows not in known
    ]:
        raise InputError(
            f"the {truth.setup.study.model} model cannot yield new {listed(lacking)}. Use the assessment 'perfect' or "
            "'error', which need no data."
        )


def _assessment_warnings(loops: Loops, procedure: Procedure) -> Iterator[str]:
    assessor, truth = loops.assessor(procedure), loops.base_fit.estimation.setup
    require_forecast(Estimation.of(assessor.setup))
    for rule in procedure.rules:
        if not rule.governs(assessor.setup).any():
            raise InputError(f"its assessment has no fishery of {rule.name} to apply the rule to.")
    # The year with the most data shows any setting that cannot be carried into the new years.
    assessor.through_tables(max([assessor.study.years[-1], *assessor.ahead]), {})
    if assessor.first.failure:
        yield f"its assessment does not converge on the real data. {assessor.first.failure}"
    if not assessor.first.estimation.layout.free.any():
        yield "its assessment estimates nothing, so it learns only what the catches themselves tell."
    if procedure.assessment == "single-species" and not has_predation(truth.study):
        yield "the truth has no predation, so the single-species assessment is the truth's own model."
    if len({any(output.name == "ssb" for output in x.outputs) for x in (truth, assessor.setup)}) > 1:
        yield "only one of its assessment and the truth has spawners. Its rule reads the assessment's own stock size."
    if loose := [f"terms.{name}" for name, term in assessor.study.checked.terms.items() if term.quantity is None]:
        yield f"{listed(loose)} names no quantity, so the last year of any array that it reads is no longer today's."
    if ended := [f"{one.table} of {one.owner}{one.label}" for one in assessor.series if not one.years]:
        yield f"it gets no new {listed(ended)}, since that series has ended or is not yet due."


def warnings_on(loops: Loops, procedure: Procedure) -> list[str]:
    """Refuses a procedure that cannot be run."""
    with about(procedure.name):
        series = collected(loops, procedure)
        if not procedure.rules:
            raise InputError("its assessment has no species that is fished.")
        if series:
            _require_data(loops, series)
        found = list(_assessment_warnings(loops, procedure)) if procedure.kind == "refit" else []
    return [f"Procedure {procedure.name}: {text}" for text in found]


def procedure_table(loops: Loops) -> pd.DataFrame:
    """The procedures as they were understood."""
    rows = []
    for one in loops.procedures:
        indices = {x.species: x.owner for x in collected(loops, one)} if one.kind == "index" else {}
        for rule in one.rules:
            row = {"procedure": one.name, "assessment": one.assessment, "species": rule.species, "fleet": rule.fishery}
            row |= {"index": indices.get(rule.species)}
            numbers = {"f": rule.f} | ({"trigger": rule.trigger, "limit": rule.limit} if rule.trigger else {})
            errors = {key: getattr(one, key) for key in OF_AN_ERROR if one.kind == "error"}
            rows.append(row | ({} if indices else numbers) | {"max_change": one.max_change} | errors)
    numeric = ["f", "trigger", "limit", "max_change", *OF_AN_ERROR]
    columns = ["procedure", "assessment", "species", "fleet", "index", *numeric]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(numeric, float))


def data_table(loops: Loops) -> pd.DataFrame:
    """Which data were simulated, in which years, and whether with error."""
    rows = []
    for one in loops.procedures:
        setups = [loops.base_fit.estimation.setup, *([loops.assessor(one).setup] if one.kind == "refit" else [])]
        noisy = {name for setup in setups for name in errors_of(setup) if loops.seed is not None}
        for series in collected(loops, one):
            if years := [year for year in series.years if year in loops.data_years]:
                rows.append(
                    (one.name, series.table, series.owner + series.label, years[0], len(years), series.name in noisy)
                )
    return pd.DataFrame(rows, columns=["procedure", "table", "of", "first_year", "years", "with_error"])
