"""How the 2016 paper's Table 2 may have come about: M2 falls by 59% when suitabilities fall by 10%."""

import pytest

import msm_jax as msm

PREDATOR = ["predator", "predator_age"]


def hoki_m2(study):
    return msm.fit(study).at_age.query("species == 'hoki'")["m2"].mean()


@pytest.mark.slow
def test_m2_can_fall_as_printed_only_if_other_food_takes_the_remainder():
    example = msm.load("southern-chile")
    known = {f"species.{name}.terminal_f": 0.3 for name in example.species}
    study = example.replace(known | {"fleets": None}, tables={"indices": None})
    base, table = hoki_m2(study), msm.fit(study).suitability
    assert hoki_m2(study.replace({"predation.suitability_scale": 0.9})) / base > 0.85

    prey = table.query("prey != 'other' and suitability > 0")[[*PREDATOR, "prey", "prey_age", "suitability"]]
    total = prey.groupby(PREDATOR)["suitability"].transform("sum")

    def with_remainder(more, scale):
        """`more` times the other food, as many times less suitable, which at a `scale` of 1 is the same stock."""
        food = {
            f"species.{x}.other_food": more * one.other_food for x, one in study.checked.species.items() if one.prey
        }
        shares = prey.assign(suitability=scale * prey["suitability"] / (total + (1 - total) / more))
        return study.replace(food | {"predation.suitability": "given"}, tables={"suitability": shares})

    assert hoki_m2(with_remainder(100, 1)) == pytest.approx(base)
    falls = [1 - hoki_m2(with_remainder(more, 0.9)) / base for more in (1, 10, 100, 1000)]
    assert falls == sorted(falls)
    assert falls[0] < 0.59 < falls[-1]
    with pytest.raises(msm.InputError, match="above 1"):
        with_remainder(10, 1.1)
