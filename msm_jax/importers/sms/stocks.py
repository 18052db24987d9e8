"""The assessed species, and the predators whose numbers are given."""

from typing import Any

import numpy as np

from msm_jax.errors import InputError
from msm_jax.importers.sms.options import CURVES, LEAST_BREAKPOINT
from msm_jax.importers.sms.translation import HIGHEST_SD, Translation


def _recruitment(to: Translation, stock: int, flags: np.ndarray) -> dict[str, Any]:
    name, options = to.stocks[stock], to.options
    code, ends = to.info("curve", name), (options[f"SSB.R.year.{end}"][stock] for end in ("first", "last"))
    first, last = (int(own if year < 0 else year) for year, own in zip(ends, to.years[[0, -1]], strict=True))
    if (weight := to.weight_of(name, "recruitment")) <= 0:
        raise InputError(options.problem("objective.function.weight", f"the recruitment of {name} needs one above 0."))
    settings = {"form": CURVES.get(code, "hockey_stick"), "years": [first, last], "weight": weight}
    if skipped := [int(year) for year in to.years[flags != 1] if first <= year <= last]:
        settings["skipped"] = skipped
    to.bound(f"{name}.recruitment_sigma", options["min.SR.CV"], HIGHEST_SD)
    if code >= LEAST_BREAKPOINT:
        settings["breakpoint"] = code
        to.bound(f"{name}.recruits_per_tonne", 1, 1e12)
    elif code in (1, 2):
        settings["ssb_unit"] = options["beta.cor"][stock]
        to.bound(f"{name}.recruits_per_tonne", 1e-12, 1e4)
        to.bound(f"{name}.density_dependence", 1e-5, 1e5)
    if code in (2, 4):
        to.notes.append(f"The {CURVES[code]} curve of {name} is ours, and has not been checked against SMS's.")
    return settings


def _refuse_deaths_before_spawning(to: Translation) -> None:
    if to.run.has(file := "proportion_M_and_F_before_spawning.in"):
        stream = to.run.stream(file)
        if stream.numbers("the shares of M and of F", 2, len(to.stocks)).any():
            raise InputError(stream.problem("shares of M and F before spawning other than 0 cannot be imported."))


def add_stocks(to: Translation) -> None:
    """SMS's rates are for a season, and a study's for a year."""
    options, stocks, seasons, feeding = to.options, len(to.stocks), len(to.seasons), to.options.feeding
    _refuse_deaths_before_spawning(to)
    weight = np.maximum(to.at_age("west.in", options.species), 0)
    maturity, m = to.at_age("propmat.in", stocks), seasons * to.at_age("natmor.in", stocks)
    m1 = seasons * to.at_age("natmor1.in", stocks) if feeding else m
    inside = to.at_age("n_proportion_m2.in", stocks) if feeding else np.ones_like(m)
    given = feeding and options["consum"] == 0
    ration = seasons * np.maximum(to.at_age("consum.in", options.predators), 0) if given else []
    flags = to.by_year("recruitment_years.in", stocks)
    for stock, name in enumerate(to.stocks):
        species, killed = stock + options.outsiders, feeding and to.info("prey", name) == 1
        # Only the first season's maturity counts, and the other seasons may hold padding.
        mature = np.maximum(maturity[stock, :, :1], 0) * to.exists(name)[0]
        columns = {"weight": weight[species], "maturity": mature}
        columns |= {"m1": m1[stock], "m": m[stock]} if killed else {"m1": m[stock]}
        columns |= {"ration": ration[species]} if species < len(ration) else {}
        columns |= {"inside": inside[stock]} if (inside[stock][:, to.exists(name)] != 1).any() else {}
        to.add_cells("biology", to.exists(name), species=name, **columns)
        to.settings["species"][name] = {
            "ages": [int(to.ages[0]), to.info("last age", name)],
            "plus_group": to.info("plus", name) == 1,
            "recruit_season": options["rec.season"],
            "f_ages": options["avg.F.ages"][stock],
            "recruitment": _recruitment(to, stock, flags[stock]),
        }
    if feeding and options.outsiders:
        for species, numbers in enumerate(to.at_age("other_pred_N.in", options.outsiders)):
            name, columns = to.names[species], {"ration": ration[species]} if given else {}
            kept = to.exists(name) & (numbers > 0)
            to.add_cells("outside_predators", kept, predator=name, numbers=numbers, weight=weight[species], **columns)
