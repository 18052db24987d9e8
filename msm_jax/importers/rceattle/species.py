"""The species of a workbook, with their biology."""

import numpy as np

from msm_jax.importers.rceattle.at_age import by_year, gaps, rows_with, weights
from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.translation import Stock, Translation, usable_name
from msm_jax.models.parts.inputs.sexes import SEXES
from msm_jax.sheets.limits import MOST_AGES
from msm_jax.sheets.spelling import fold

# In kg. It stands for a weight of 0, by which suitability would be divided.
WEIGHTLESS = 1e-12
# Rceattle's own examples have a maturity of up to 2, which a sex ratio of 0.5 undoes.
MOST_MATURITY = 2.01


def name_species(to: Translation) -> None:
    count = to.controls[0].whole("nspp")
    if not 0 < count <= len(to.controls):
        to.controls[0].refuse(f"there are columns for {len(to.controls)} species, not {count}.", "nspp")
    for code, control in enumerate(to.controls[:count], 1):
        name = usable_name(control.title, [stock.name for stock in to.stocks.values()], f"species{code}")
        first, ages, sexes = int(control.number("minage")), control.whole("nages"), control.whole("nsex", 1)
        if not 2 <= ages <= MOST_AGES:
            control.refuse(f"{name} needs from 2 to {MOST_AGES} ages.", "nages")
        if sexes not in (1, 2):
            control.refuse(f"{sexes} is not 1 or 2.", "nsex")
        if first != control.number("minage"):
            control.refuse("the first age must be a whole number.", "minage")
        to.stocks[code] = Stock(
            code, name, list(range(first, first + ages)), [*SEXES] if sexes > 1 else [None], control
        )


def add_species(to: Translation) -> None:
    for stock in to.stocks.values():
        to.settings["species"][stock.name] = {"ages": [stock.ages[0], stock.ages[-1]]}
        to.biology[stock.name] = {}
        for add in (_add_settings, _add_weights, _add_maturity, _add_m1, _add_dynamics):
            with to.gathering():
                add(to, stock)


def time_of(row: Record, column: str, default: float = 0.0) -> float:
    """A month as a fraction of the year."""
    month = row.number(column, default)
    return month / 12 if month <= 12 else row.refuse(f"{month:g} is not a month from 0 to 12.", column)


def _add_settings(to: Translation, stock: Stock) -> None:
    control = stock.control
    to.settings["species"][stock.name] |= {
        "other_food": control.number("other_food", 0.0),
        "spawning_time": time_of(control, "spawn_month"),
    } | ({"sexes": 2} if len(stock.sexes) > 1 else {})
    chosen = {fold("M1_model"), fold(f"species.{stock.name}.estimate_m1")} & set(map(fold, to.asked))
    if control.text("est_M1") not in ("", "0") and not chosen:
        to.note(
            f"Rceattle 3.3 and later take this from fit_mod and not from the workbook, so it is not used for "
            f"{stock.name}. To estimate M1, import with --set M1_model=1.",
            control,
            "est_M1",
        )
    if control.text("L50_mat_len") or control.text("slope_mat_len"):
        to.lose(control, "L50_mat_len", "maturity by length is not modelled.", "The sheet of maturity at age is used.")


def _add_weights(to: Translation, stock: Stock) -> None:
    biology, control = to.biology[stock.name], stock.control
    weight = weights(to, stock, control, "pop_wt_index")
    biology["weight"] = np.maximum(weight, WEIGHTLESS)
    if not weight.all():
        to.note(f"weights of 0 in this table are read as {WEIGHTLESS:g} kg.", control, "pop_wt_index")
    if control.whole("ssb_wt_index") != control.whole("pop_wt_index"):
        biology["spawning_weight"] = weights(to, stock, control, "ssb_wt_index")
        if not biology["spawning_weight"].all():
            to.note("fish with a weight of 0 in this table add nothing to SSB.", control, "ssb_wt_index")


def _own_row(to: Translation, sheet: str, stock: Stock) -> Record:
    rows, own = to.book.records(sheet, needed=True), rows_with(to, sheet, "Species", stock.code)
    if len(own) == 1:
        return own[0]
    if own or rows[0].has("Species") or len(rows) < stock.code:
        (own or rows)[-1].refuse(f"{stock.name}, species {stock.code}, needs one row here, and has {len(own)}.")
    return rows[stock.code - 1]


def _at_most(row: Record, count: int, most: float) -> np.ndarray:
    values = row.series(count)
    if values.max() > most:
        row.refuse(f"{values.max():g} is not a share from 0 to 1.", row.bin(values.argmax()))
    return values


def _add_maturity(to: Translation, stock: Stock) -> None:
    biology, ages = to.biology[stock.name], len(stock.ages)
    mature, female = _own_row(to, "maturity", stock), _own_row(to, "sex_ratio", stock)
    maturity = _at_most(mature, ages, MOST_MATURITY)
    if maturity.max() > 1:
        cause = f"a maturity of {maturity.max():g} is above 1. It multiplies SSB as it stands, as in Rceattle."
        to.note(cause, mature, mature.bin(maturity.argmax()))
    if len(stock.sexes) == 1:
        maturity = maturity * _at_most(female, ages, 1)
        to.note("With one sex, maturity is multiplied by the share of females, so that SSB is of females.")
    elif 0 < (share := _at_most(female, 1, 1)[0]) < 1:
        to.settings["species"][stock.name]["female_share"] = float(share)
    else:
        female.refuse(f"{stock.name} has two sexes, so its recruits need some of each.", female.bin(0))
    biology["maturity"] = np.minimum(maturity, 1.0)
    if maturity.max() > 1 and "weight" in biology:
        biology["spawning_weight"] = biology.get("spawning_weight", biology["weight"]) * np.maximum(maturity, 1.0)


def _add_m1(to: Translation, stock: Stock) -> None:
    rows = rows_with(to, "M1_base", "Species", stock.code, needed=True)
    m1 = to.biology[stock.name]["m1"] = by_year(to, stock, rows, timeless=True)
    if np.isnan(m1).any():
        lacking = f"species {stock.code}, {stock.name}" + ", of each sex" * (len(stock.sexes) > 1)
        to.book.records("M1_base")[-1].refuse(f"this sheet needs a row for {lacking}.")


def _add_dynamics(to: Translation, stock: Stock) -> None:
    control, settings = stock.control, to.settings["species"][stock.name]
    if (dynamics := control.switch("estDynamics", 0)) == 0:
        settings["recruitment"] = {"form": "mean", "sigma": control.positive("sigma_rec_prior")}
        settings["initial"] = "unfished"
        return
    if dynamics != 1:
        what = "an estimated scale on fixed numbers" if dynamics in (2, 3) else f"the code {dynamics}"
        to.lose(control, "estDynamics", f"{what} is not modelled.", "The numbers of NByageFixed are used unscaled.")
    numbers = by_year(to, stock, rows_with(to, "NByageFixed", "Species", stock.code))
    if np.isnan(numbers).all():
        control.refuse(f"{stock.name} has fixed numbers, and the sheet NByageFixed has none for it.", "estDynamics")
    if missing := gaps(to, stock, numbers):
        to.assume(f"NByageFixed has no row for {stock.name}, {missing}; there are taken to be none of it then.")
    settings["numbers"], to.biology[stock.name]["numbers"] = "given", np.nan_to_num(numbers)
