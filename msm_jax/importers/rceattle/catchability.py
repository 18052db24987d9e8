"""Rceattle's codes for catchability, as named options."""

import math
import re

from msm_jax.importers.rceattle.environment import series_name
from msm_jax.importers.rceattle.fleets import blocks, joint_sd, sharing
from msm_jax.importers.rceattle.names import words_of
from msm_jax.importers.rceattle.translation import Fleet, Translation

FIXED, FREE, WITH_PRIOR, ANALYTICAL, POWER, ENVIRONMENTAL = range(6)
CONSTANT, INDEPENDENT, RANDOM, BLOCKS, WALK = range(5)


def _mode(fleet: Fleet) -> int:
    return fleet.control.switch("Estimate_q", FREE if fleet.control.has("Estimate_q") else None)


def _change(fleet: Fleet) -> str:
    """Its code, or the series that it follows."""
    control, column = fleet.control, "Time_varying_q"
    return str(control.switch(column)) if control.is_word(column) else control.text(column) or str(CONSTANT)


def add_catchability(to: Translation, fleet: Fleet) -> None:
    if not fleet.rows["index_data"]:
        return
    control, mode = fleet.control, _mode(fleet)
    if not control.text("Estimate_q"):
        to.assume(f"{fleet.name} has an index and a blank {control.spelling('Estimate_q')}, so its q is estimated.")
    if mode == ANALYTICAL:
        to.note(
            f"{fleet.name}: its analytical catchability is estimated as one parameter. That gives the same stock, "
            "with a slightly higher q and a slightly lower objective."
        )
        return
    kin = sharing(to, fleet, "Q_index")
    owner = next(x for x in kin if x.rows["index_data"] and _mode(x) != ANALYTICAL)
    if owner is not fleet and _shares(to, fleet, owner):
        fleet.settings["shares_catchability"] = owner.name
        return
    # Before version 5, each fleet that shares a catchability pays its penalties again.
    charged = kin if owner is fleet and to.version < 5 else [fleet]
    if mode == FIXED:
        fleet.settings["catchability"] = control.positive("Q_prior")
    elif mode == WITH_PRIOR:
        _add_prior(to, fleet, [x for x in charged if _mode(x) == WITH_PRIOR])
    elif mode == ENVIRONMENTAL:
        _add_covariates(to, fleet)
        return
    elif mode != FREE:
        what = words_of("Estimate_q").get(mode, f"The code {mode}")
        to.lose(control, "Estimate_q", f"{what} is not a catchability here.", "One constant q is estimated.")
        return
    modes = (FIXED,) if mode == FIXED else (FREE, WITH_PRIOR)
    _add_changes(to, fleet, [x for x in charged if _mode(x) in modes and _change(x) == _change(fleet)])


def _shares(to: Translation, fleet: Fleet, owner: Fleet) -> bool:
    mine, theirs, changes = _mode(fleet), _mode(owner), {_change(fleet), _change(owner)}
    alike = mine == theirs or (mine, theirs) == (FREE, WITH_PRIOR)
    if mine == theirs == FIXED:
        if changes == {str(CONSTANT)}:
            return False
        alike = fleet.control.number("Q_prior") == owner.control.number("Q_prior")
    if len(changes) > 1 or not alike:
        what = f"{fleet.name} shares its q with {owner.name}, yet their codes for it differ."
        to.lose(fleet.control, "Q_index", what, "Each has its own.")
        return False
    return True


def _add_prior(to: Translation, fleet: Fleet, charged: list[Fleet]) -> None:
    """Several normal densities on one value make one."""
    priors = [(math.log(x.control.positive("Q_prior")), x.control.positive("Q_sd_prior") ** -2) for x in charged]
    precision = sum(weight for _, weight in priors)
    median, sigma = math.exp(sum(mean * weight for mean, weight in priors) / precision), precision**-0.5
    if len(priors) == 1:
        median, sigma = fleet.control.number("Q_prior"), fleet.control.number("Q_sd_prior")
    if to.version >= 5:
        median *= math.exp(-(sigma**2) / 2)
    to.set_parameter(f"{fleet.name}.catchability", prior={"form": "lognormal", "median": median, "sigma": sigma})


def _add_covariates(to: Translation, fleet: Fleet) -> None:
    control = fleet.control
    if not re.fullmatch(r"\d+( *, *\d+)*", text := control.text("Time_varying_q")):
        control.refuse("give the numbers of the series of env_data that q follows, as in 1,2.", "Time_varying_q")
    names = [series_name(to, int(number), control, "Time_varying_q") for number in text.split(",")]
    fleet.settings["catchability_covariates"] = names
    to.assume(f"{fleet.name}: log q is linear in {', '.join(names)}. This was not compared with a fit by Rceattle.")


def _add_changes(to: Translation, fleet: Fleet, charged: list[Fleet]) -> None:
    control, change = fleet.control, fleet.control.switch("Time_varying_q", CONSTANT)
    if change in (INDEPENDENT, WALK):
        sd = joint_sd(charged, "Time_varying_q_sd_prior")
        fleet.settings["catchability_deviations"] = {"form": "walk" if change == WALK else "independent", "sd": sd}
    elif change == BLOCKS:
        fleet.settings["catchability_blocks"] = blocks(to, fleet, fleet.rows["index_data"])
        fleet.settings.pop("catchability", None)
    elif change != CONSTANT:
        what = "random effects or AR1 in catchability are" if change == RANDOM else f"the code {change} is"
        to.lose(control, "Time_varying_q", f"{what} not carried over.", "Its q is constant.")
    if change in (INDEPENDENT, BLOCKS) or (change == WALK and _mode(fleet) == FIXED):
        how = {INDEPENDENT: "deviates each year", BLOCKS: "is estimated for each Selectivity_block", WALK: "walks"}
        to.assume(f"{fleet.name}: its q {how[change]}. This was not compared with a fit by Rceattle.")
