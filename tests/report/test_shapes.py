"""Every shape of result gets the panels that it has something for, and each can be read."""

import pytest

from msm_jax.report.page import render_report
from tests.report.made_up import failed, made_up, sampled
from tests.report.reading import Page, faults

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

LONG = [f"Merluza común de la zona centro-sur de Chile, unidad de pesquería {side}" for side in ("norte", "sur")]
PREDATION = {"food_web", "predation_mortality", "consumption", "diet", "suitability"}
FITS = {"series_fits", "composition_fits", "composition_years", "other_fits"}
AGES = {"numbers_at_age", "selectivity"}
EVERY = PREDATION | FITS | AGES | {"trajectories", "mortality"}
SAMPLER = {"convergence", "traces", "posteriors"}
BARE = {"ages": (), "fits": False, "predation": False}

SHAPES = {
    "long names": (lambda: sampled(made_up(LONG), stuck=True), EVERY | SAMPLER),
    "a century": (lambda: made_up(["cod"], range(1917, 2017)), EVERY),
    "one year": (lambda: made_up(years=[1990]), EVERY - {"trajectories", "predation_mortality", "consumption", "diet"}),
    "no ages": (lambda: made_up(ages=(), quantities=["biomass", "m2"], fits=False), EVERY - AGES - FITS),
    "nine species": (
        lambda: made_up([f"species {x}" for x in range(9)], ages=(), quantities=["biomass", "m2", "catch"], fits=False),
        EVERY - AGES - FITS,
    ),
    "no intervals, fits or predation": (
        lambda: made_up(["cod"], quantities=["ssb", "f"], intervals=False, fits=False, predation=False),
        EVERY - FITS - PREDATION,
    ),
    "one chain": (lambda: sampled(made_up(quantities=["ssb"], **BARE), chains=1), SAMPLER | {"trajectories"}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_plot_is_legible(shape):
    make, expected = SHAPES[shape]
    result = make()
    assert set(result.plot_names()) >= expected
    assert not (EVERY | SAMPLER) - expected & set(result.plot_names())
    assert {name: found for name in expected if (found := faults(result.plot(name)))} == {}


def test_a_fit_with_nothing_but_blanks_has_a_page_and_plots_only_its_data():
    labels = "species year age quantity predator prey predator_age prey_age fleet name status source kind unit bin"
    result = failed(made_up(), lambda column: column not in [*labels.split(), "observed"])
    page = Page(render_report(result))
    assert result.plot_names() == ["data_coverage"]
    assert "NOT CONVERGED" in page.text
    assert "nan" not in page.text.lower().replace("provenance", "").split()


def test_many_species_are_drawn_in_parts_that_fit_a_sheet():
    page = Page(render_report(made_up([f"species {x}" for x in range(7)], quantities=["ssb", "recruits", "f"], **BARE)))
    sizes = [[float(x) for x in image.get("viewBox").split()[2:]] for image in page.images]
    assert all(height / width < 225 / 180 for width, height in sizes)
    assert {f"species {x}" for x in range(7)} <= {text for image in page.images for text in image.itertext()}
