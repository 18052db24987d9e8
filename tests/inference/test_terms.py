"""Derived priors and a user's terms where an analysis changes the study's years, and beside predation and sexes."""

import jax.numpy as jnp
import numpy as np
import pytest

import msm_jax as msm
from msm_jax.analysis.advice.closed_loop.assessor import Assessor
from msm_jax.analysis.base_fit import BaseFit
from msm_jax.analysis.diagnostics.peeling import peeled
from msm_jax.extending import Parameter, register_term
from msm_jax.inference.objective import Estimation
from msm_jax.results.labels import at_age_outputs
from msm_jax.results.responses import responses

STANDARD = {"form": "normal", "mean": 0, "sd": 1}
HALF_LOG_TWO_PI = np.log(2 * np.pi) / 2


@pytest.fixture(scope="module", autouse=True)
def registered():
    def gaps(parameters, quantities, *, quantity, observed):
        return jnp.abs(observed - parameters["gaps.q"] * quantity)

    def total(parameters, quantities, *, quantity):
        return parameters["total.q"] * quantity.sum()

    register_term("gaps", gaps, [Parameter("q", 1.0)])
    register_term("total", total, [Parameter("q", 1.0)])


def terms_where_ssb_is_the_year(estimation):
    """Each term, with the SSB of every species at 1 in 2001, 2 in 2002 and so on."""
    study, values = estimation.setup.study, estimation.layout.values(estimation.layout.start)
    ssb = np.repeat(np.array(study.years)[:, None] - 2000.0, len(study.species), axis=1)
    return [float(term.nll(values, {"ssb": ssb})) for term in estimation.objective.terms]


def test_the_peel_of_a_vpa_loses_only_the_later_years():
    study = msm.load("southern-chile")
    terms = {"gaps": {"quantity": "ssb[hoki,2004+]", "observed": [10, 20, 30, 40]}}
    priors = {"ssb[hoki,2003-2007]": STANDARD, "ssb[hoki,2006+]": STANDARD}
    peel = Estimation.of(peeled(study.replace({"derived_priors": priors, "terms": terms}), 2005))
    by_hand = [(9 + 16 + 25) / 2 + 3 * HALF_LOG_TWO_PI, 0, (10 - 4) + (20 - 5)]
    assert terms_where_ssb_is_the_year(peel) == pytest.approx(by_hand)


def test_the_closed_loop_keeps_terms_on_the_years_that_they_were_written_for(hake):
    terms = {"gaps": {"quantity": "ssb[hake,2002+]", "observed": [10, 20]}}
    study = hake.replace({"derived_priors": {"ssb[hake,2003+]": STANDARD}, "terms": terms})
    truth = BaseFit(hake, Estimation.of(hake).layout.start, np.zeros((0, 0)))
    later = Assessor(truth, study, [2004, 2005]).through_tables(2005, {})
    assert terms_where_ssb_is_the_year(later) == pytest.approx([9 / 2 + HALF_LOG_TWO_PI, (10 - 2) + (20 - 3)])


@pytest.mark.parametrize(("last_year", "free"), [(2003, ["gaps.q", "total.q"]), (2002, ["gaps.q"]), (2001, [])])
def test_a_peel_holds_the_unknowns_of_a_term_that_it_drops(hake, last_year, free):
    years = {"quantity": "ssb[hake,2002-2003]"}
    study = hake.replace({"terms": {"gaps": years | {"observed": [1, 2]}, "total": years}})
    layout = Estimation.of(peeled(study, last_year)).layout
    assert [name for name in layout.names[layout.free] if name in ("gaps.q", "total.q")] == free


def test_check_names_a_term_with_too_few_numbers(command):
    term = 'terms.gaps={quantity="ssb[hake,2001-2003]",observed=[1,2]}'
    status, printed = command("check", "chilean-hake", "--set", term)
    words = " ".join(printed.split())
    assert status == 2 and "terms.gaps" in words and "observed has 2 values" in words and "quantity has 3" in words


def test_numbers_by_age_add_the_sexes_and_rates_average_them():
    outputs = at_age_outputs([2001, 2002], [("cod", 1), ("cod", 2)] * 2, ["female", "female", "male", "male"])
    cells = np.array([[1.0, 2, 10, 20], [3, 4, 30, 40]])
    for name, by_hand in (("numbers", [22, 33]), ("f", [11, 16.5])):
        (response,) = responses(f"{name}[by_age]", outputs)
        assert response.series({"numbers": cells, "f_at_age": cells}) == pytest.approx(by_hand)
