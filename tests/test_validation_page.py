"""docs/validation.md is no kinder than the pages that it sums up."""

import re
from pathlib import Path

import numpy as np
import pytest

import msm_jax as msm
from scripts.make_cape_hake import TRUTH

DOCS = Path(__file__).parents[1] / "docs"
OUTCOMES = {"Reproduced", "Tuned to agree", "Not reproduced"}
# Words on a model's page that call for a row with this outcome.
ADMISSIONS = {
    "Tuned to agree": r"calibrated|tuned|were\s+chosen|no\s+independent\s+check",
    "Not reproduced": r"not\s+(be\s+)?reproduced|contradicts|conclusions\s+differ",
}


def claims():
    """The section, claim, outcome and remark of each row."""
    found = []
    for section in (DOCS / "validation.md").read_text().split("\n## ")[1:]:
        for table in re.findall(r"\| Claim \| Outcome \|.*\n.*\n((?:\|.*\n)+)", section):
            name = section.splitlines()[0].strip("`")
            found += [(name, *(cell.strip() for cell in row.split("|")[1:-1])) for row in table.splitlines()]
    return found


@pytest.mark.parametrize("page", sorted((DOCS / "models").glob("*.md")), ids=lambda page: page.stem)
def test_what_a_models_page_admits_is_in_the_summary(page):
    outcomes = {outcome for model, _, outcome, _ in claims() if model == page.stem}
    assert outcomes
    assert outcomes >= {outcome for outcome, words in ADMISSIONS.items() if re.search(words, page.read_text())}


def test_each_claim_has_an_outcome_and_leads_to_its_figures():
    assert claims()
    for _, claim, outcome, remark in claims():
        assert outcome in OUTCOMES, claim
        assert remark or outcome == "Reproduced", claim
        for page, base_fit in re.findall(r"\]\((.+?)#(.+?)\)", claim):
            headings = re.findall(r"^#+ (.*)", (DOCS / page).read_text(), re.MULTILINE)
            assert base_fit in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings], claim


def test_cape_hakes_priors_are_near_the_truth_and_said_to_be():
    settings = msm.load("cape-hake").settings
    for species, parameters in settings["parameters"].items():
        for name, given in parameters.items():
            distance = np.log(np.divide(TRUTH[f"{species}.{name}"], given["prior"]["median"])) / given["prior"]["sigma"]
            assert np.abs(distance).max() < 0.55
    assert "near the simulated truth" in settings["provenance"]["assumed"]
    assert [outcome for _, claim, outcome, _ in claims() if "`cape-hake`" in claim] == ["Tuned to agree"]
