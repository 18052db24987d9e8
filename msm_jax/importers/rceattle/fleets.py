"""The fleets of a workbook, with their catches and indices."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from msm_jax.errors import listed
from msm_jax.importers.rceattle.at_age import gaps, weights
from msm_jax.importers.rceattle.names import fold, words_of
from msm_jax.importers.rceattle.records import Record
from msm_jax.importers.rceattle.species import WEIGHTLESS, time_of
from msm_jax.importers.rceattle.translation import Fleet, Translation, usable_name

OFF, FISHERY, SURVEY = range(3)
# For each sheet of observations, the column in which a blank or a 0 means that there is nothing to fit.
SIZES = {"catch_data": None, "index_data": "Observation", "comp_data": "Sample_size", "caal_data": "Sample_size"}


def _rows_by_code(to: Translation, sheet: str, codes: list[int]) -> dict[int, list[Record]]:
    by_code = defaultdict(list)
    for row in to.book.records(sheet):
        with to.gathering():
            if not (row.text("Fleet_code") or row.text("Year")) and row.has("Fleet_code"):
                to.note("this row has no fleet and no year, so it is passed over.", row)
            elif (code := row.whole("Fleet_code")) in codes:
                by_code[code].append(row)
            elif sheet != "emp_sel" and row.whole("Year") in to.years:
                row.refuse("fleet_control has no fleet with this code.", "Fleet_code")
    return by_code


def _fitted(to: Translation, name: str, sheet: str, rows: list[Record]) -> list[Record]:
    def reason(row: Record) -> str:
        if (year := row.whole("Year")) not in to.years:
            return "switched off by a negative year" if year < 0 else "outside the years"
        size = SIZES[sheet]
        return f"whose {size} is 0 or blank" if size and row.has(size) and not row.number(size, 0.0) else ""

    reasons = [reason(row) for row in rows]
    for why, count in Counter(filter(None, reasons)).items():
        to.note(f"{name}: {count} row{'s' * (count > 1)} of {sheet} {why}: not fitted, as in Rceattle.")
    return [row for row, why in zip(rows, reasons, strict=True) if not why]


def name_fleets(to: Translation) -> None:
    controls = []
    for control in to.book.records("fleet_control", needed=True):
        if control.text("Fleet_code") or control.text("Fleet_type") or not control.has("Fleet_code"):
            controls.append(control)
        else:
            to.note("this has no Fleet_code and no Fleet_type, so it is passed over.", control)
    codes = [control.whole("Fleet_code") for control in controls]
    sheets = {sheet: _rows_by_code(to, sheet, codes) for sheet in (*SIZES, "emp_sel")}
    for code, control in zip(codes, controls, strict=True):
        with to.gathering():
            if codes.count(code) > 1:
                control.refuse("two fleets have this code.", "Fleet_code")
            _name_fleet(to, control, {sheet: rows[code] for sheet, rows in sheets.items()})


def _name_fleet(to: Translation, control: Record, own: dict[str, list[Record]]) -> None:
    if (kind := control.switch("Fleet_type")) == OFF:
        count = sum(map(len, own.values()))
        to.note(f"{control.text('Fleet_name')} has Fleet_type 0, so it and its {count} rows are left out.")
        return
    if kind not in (FISHERY, SURVEY):
        control.refuse(f"{kind} is not 0, 1 or 2.", "Fleet_type")
    taken = [*(x.name for x in to.stocks.values()), *(x.name for x in to.fleets)]
    name = usable_name(control.text("Fleet_name"), taken, "fishery" if kind == FISHERY else "survey")
    rows = own | {sheet: _fitted(to, name, sheet, own[sheet]) for sheet in SIZES}
    fleet = Fleet(name, to.stock_of(control), control, kind == FISHERY, rows)
    to.fleets.append(fleet)
    _name_other_species(to, fleet)
    if rows["caal_data"]:
        what = f"{name} has {len(rows['caal_data'])} rows of conditional age-at-length, which is not modelled."
        to.lose(rows["caal_data"][0], None, what, "They are left out.")
    if kind == SURVEY and rows["catch_data"]:
        to.lose(rows["catch_data"][0], "Fleet_code", f"{name} is a survey, and has catches.", "They are left out.")
        rows["catch_data"] = []
    if kind == FISHERY and not rows["catch_data"] and (rows["index_data"] or rows["comp_data"]):
        control.refuse(f"{name} is a fishery, and has no catch in these years.", "Fleet_type")
    if rows["catch_data"] or rows["index_data"] or rows["comp_data"]:
        fleet.settings = {"species": fleet.stock.name, "kind": "fishery" if kind == FISHERY else "survey"}
        to.settings["fleets"][name] = fleet.settings
        if kind == SURVEY and not rows["index_data"]:
            to.note(f"{name} is a survey with no index in these years, so only its compositions are fitted.")
    else:
        to.note(f"{name} has nothing to fit in these years, so it is left out.")


def _name_other_species(to: Translation, fleet: Fleet) -> None:
    for sheet in SIZES:
        if odd := [row for row in fleet.rows[sheet] if row.text("Species") not in ("", str(fleet.stock.code))]:
            to.assume(
                f"{fleet.name} is a fleet of species {fleet.stock.code}, yet row {odd[0].row} of {sheet} has Species "
                f"{odd[0].text('Species')}. All its rows are fitted as {fleet.stock.name}."
            )


def samples(keys: Iterable[Hashable]) -> Iterator[str | None]:
    """A label for each row that repeats the key of an earlier one."""
    seen: Counter[Hashable] = Counter()
    for key in keys:
        seen[key] += 1
        yield None if seen[key] == 1 else f"row{seen[key]}"


def _time(fleet: Fleet, row: Record) -> float:
    return time_of(row, "Month", fleet.control.number("Month", 0.0))


def own_time(fleet: Fleet, row: Record) -> float | None:
    """A row's date, where it is not its fleet's usual one."""
    return None if (time := _time(fleet, row)) == fleet.settings.get("time") else time


def add_time(to: Translation, fleet: Fleet) -> None:
    dated = [*fleet.rows["index_data"], *(() if fleet.is_fishery else fleet.rows["comp_data"])]
    if times := Counter(_time(fleet, row) for row in dated):
        fleet.settings["time"] = times.most_common(1)[0][0]
        if (month := fleet.control.number("Month", 0.0)) and month / 12 not in times:
            to.assume(f"{fleet.name}: the Month of each row is used, and not the {month:g} of fleet_control.")


def _log_sd(row: Record, estimated: bool) -> float:
    return row.number("Log_sd", 0.0) or np.nan if estimated else row.positive("Log_sd")


def _estimated_sd(to: Translation, fleet: Fleet) -> bool:
    control, columns = fleet.control, {"catch_data": "Estimate_catch_sd", "index_data": "Estimate_index_sd"}
    codes = {column: control.switch(column, 0) for sheet, column in columns.items() if fleet.rows[sheet]}
    for column, code in codes.items():
        if code not in words_of(column):
            to.lose(control, column, f"the code {code} is not known.", "The sd is estimated.")
        elif code == 2:
            to.assume(f"{fleet.name}: its analytical sd is estimated as a parameter, which may differ a little.")
    if len({bool(code) for code in codes.values()}) > 1:
        what = "one of a fleet's catch and index cannot have an estimated sd while the other has a given one."
        to.lose(control, "Estimate_index_sd", what, "Both are estimated.")
    if any(codes.values()):
        fleet.settings["sd"] = "estimate"
        to.note(f"{fleet.name}: its sd is estimated above a floor, min_sd, that Rceattle does not have.")
    return any(codes.values())


def add_series(to: Translation, fleet: Fleet) -> None:
    control, catches, indices = fleet.control, fleet.rows["catch_data"], fleet.rows["index_data"]
    if (units := control.whole("Weight1_Numbers2", 1)) not in (1, 2):
        control.refuse(f"{units} is not 1 (weight) or 2 (numbers).", "Weight1_Numbers2")
    fleet.settings |= {"bias_correction": True} if catches or indices else {}
    fleet.settings |= {"catch_measures": "numbers"} if catches and units == 2 else {}
    fleet.settings |= {"measures": "numbers"} if indices and units == 2 else {}
    if indices and control.switch("Index_distribution", 0):
        what = f"{control.text('Index_distribution')} errors are not modelled."
        to.lose(control, "Index_distribution", what, "The index is lognormal, with Log_sd as it stands.")
    estimated = _estimated_sd(to, fleet)
    caught = {row.whole("Year") for row in catches if row.text("Catch")}
    if catches and (unknown := [year for year in to.years if year not in caught]):
        to.assume(
            f"{fleet.name} has no catch for {listed(unknown)}. It is taken to have fished then, with an F near that of "
            "the years around. Where it did not, give a Catch of 0."
        )
    if not estimated and any(fold(row.spelling("Log_sd")) == "cv" for row in (*catches, *indices)):
        to.assume("A column CV is read as Log_sd, the sd on the log scale.")
    for row, sample in zip(indices, samples(row.whole("Year") for row in indices), strict=True):
        with to.gathering():
            cells: dict[str, Any] = {"value": row.number("Observation"), "log_sd": _log_sd(row, estimated)}
            cells |= {"time": own_time(fleet, row), "sample": sample}
            to.add("indices", row, fleet=fleet.name, year=row.whole("Year"), **cells)
    for row, again in zip(catches, samples(row.whole("Year") for row in catches), strict=True):
        with to.gathering():
            catch = row.number("Catch", np.nan) if row.has("Catch") else row.number("Catch")
            cells = {"catch": catch, "log_sd": _log_sd(row, estimated or not catch > 0), "sample": again}
            to.add("catch", row, fleet=fleet.name, year=row.whole("Year"), **cells)
            if again:
                to.note("this second catch in a year is fitted as another measure of it, and not added.", row, "Year")


def add_weights(to: Translation, fleet: Fleet) -> None:
    """They are needed only in the years in which the fleet weighed anything."""
    stock, control, in_numbers = fleet.stock, fleet.control, fleet.control.whole("Weight1_Numbers2", 1) == 2
    if in_numbers and not (fleet.is_fishery and control.text("Weight_index")):
        return
    rows = [*fleet.rows["index_data"], *(row for row in fleet.rows["catch_data"] if row.number("Catch", 1.0))]
    if not rows or control.whole("Weight_index") == stock.control.whole("pop_wt_index"):
        return
    values = weights(to, stock, control, "Weight_index", [] if in_numbers else [row.whole("Year") for row in rows])
    if missing := gaps(to, stock, values):
        to.note(f"{fleet.name} has no weights for {missing}. It fits none then, and takes the stock's.")
    for sex, year, age in np.argwhere(~np.isnan(values)):
        cell = {"year": to.years[year], "sex": stock.sexes[sex], "age": stock.ages[age]}
        to.add("fleet_weights", control, fleet=fleet.name, **cell, weight=max(values[sex, year, age], WEIGHTLESS))


def blocks(to: Translation, fleet: Fleet, rows: list[Record]) -> list[int | list[int]]:
    """The years in which each Selectivity_block starts. One that comes back has a list of them."""
    starts: dict[int, list[int]] = {}
    current = None
    for year, block in sorted({row.whole("Year"): row.whole("Selectivity_block") for row in rows}.items()):
        if block != current:
            starts.setdefault(block, []).append(year if starts else to.years[0])
        current = block
    if len(starts) < 2:
        to.note(f"{fleet.name} is to change in blocks, but its rows name fewer than two, so it is constant.")
    return [years if len(years) > 1 else years[0] for years in starts.values() if years != to.years[:1]]


def sharing(to: Translation, fleet: Fleet, column: str) -> list[Fleet]:
    """The fleets that have this one's index in the column, itself among them."""
    index = fleet.control.text(column)
    return [other for other in to.fleets if other is fleet or (index and other.control.text(column) == index)]


def joint_sd(charged: list[Fleet], column: str) -> float:
    """The sd of the one density that stands for those which these fleets each put on the same deviations."""
    sds = [fleet.control.positive(column) for fleet in charged]
    return sds[0] if len(sds) == 1 else sum(sd**-2 for sd in sds) ** -0.5
