"""The fleets of a workbook, with what they observed."""

from collections import Counter
from typing import Any

import numpy as np

from msm_jax.importers.rceattle.selectivity import selectivity_of
from msm_jax.importers.rceattle.species import ageing_error, weight_at_age
from msm_jax.importers.rceattle.translation import Stock, Translation, usable_name
from msm_jax.importers.rceattle.workbook import Record

KINDS = {1: "fishery", 2: "survey"}
ADDED_TO_SHARES = 1e-5


def add_fleets(to: Translation) -> None:
    controls = to.book.rows("fleet_control")
    codes = [control.whole("Fleet_code") for control in controls]
    sheets = {
        sheet: to.book.rows(sheet, needed=False) for sheet in ("catch_data", "index_data", "comp_data", "emp_sel")
    }
    for row in (row for rows in sheets.values() for row in rows if row.whole("Fleet_code") not in codes):
        row.refuse("fleet_control has no fleet with this code.", "Fleet_code")
    curves: dict[tuple[str, int], str] = {}
    catchabilities: dict[int, str] = {}
    for code, control in zip(codes, controls, strict=True):
        own = {sheet: [row for row in rows if row.whole("Fleet_code") == code] for sheet, rows in sheets.items()}
        if codes.count(code) > 1:
            control.refuse("two fleets have this code.", "Fleet_code")
        if (kind := control.whole("Fleet_type")) == 0:
            count = sum(map(len, own.values()))
            to.notes.append(f"{control.text('Fleet_name')} has Fleet_type 0, so it and its {count} rows are left out.")
            continue
        if kind not in KINDS:
            control.refuse(f"{kind} is not 0, 1 or 2.", "Fleet_type")
        stock = to.stock_of(control)
        name = usable_name(control.text("Fleet_name"), [*to.settings["species"], *to.settings["fleets"]], KINDS[kind])
        own = {sheet: _fitted(to, name, sheet, rows) for sheet, rows in own.items()}
        fleet = to.settings["fleets"][name] = {"species": stock.name, "kind": KINDS[kind], "bias_correction": True}
        owner = curves.setdefault((stock.name, control.whole("Selectivity_index", -code)), name)
        shared = {"form": "shared", "fleet": owner}
        fleet["selectivity"] = selectivity_of(to, name, stock, control, own) if owner == name else shared
        if (first := control.whole("Age_first_selected", 0)) > stock.ages[0]:
            fleet["min_age"] = first
        _add_series(to, name, fleet, control, own)
        if own["index_data"]:
            _add_catchability(to, name, fleet, control, catchabilities)
        if (weights := control.whole("Weight_index")) != stock.control.whole("pop_wt_index"):
            for (year, age), weight in np.ndenumerate(weight_at_age(to, stock, weights)):
                cell = {"year": to.years[year], "age": stock.ages[age], "weight": weight}
                to.rows["fleet_weights"].append({"fleet": name} | cell)
        _add_compositions(to, name, stock, control, own["comp_data"])


def _fitted(to: Translation, name: str, sheet: str, rows: list[Record]) -> list[Record]:
    """Rceattle predicts the rows of a negative year, or of one after the last, and does not fit them."""
    kept = [row for row in rows if row.whole("Year") in to.years or (sheet == "emp_sel" and row.whole("Year") == 0)]
    if len(kept) < len(rows):
        to.notes.append(f"{name}: {len(rows) - len(kept)} rows of {sheet} lie outside the years, and are left out.")
    seen = set()
    for row in kept:
        if (sample := (row.whole("Year"), row.whole("Age0_Length1", 0))) in seen:
            row.refuse(
                f"{name} has two rows for {sample[0]}. Pool them, or make the second a fleet of its own.", "Year"
            )
        seen.add(sample)
    return kept


def _add_series(
    to: Translation, name: str, fleet: dict[str, Any], control: Record, own: dict[str, list[Record]]
) -> None:
    in_numbers = control.whole("Weight1_Numbers2", 1) == 2
    if in_numbers and own["catch_data"]:
        cause = f"{name} has its catch in numbers, which is not carried over; give it by weight."
        to.problems.append(control.problem(cause, "Weight1_Numbers2"))
    fleet |= {"measures": "numbers"} if in_numbers else {}
    series = [("catch_data", "Catch", "catch", "catch"), ("index_data", "Observation", "indices", "value")]
    for sheet, source, table, column in series:
        estimated = control.whole(f"Estimate_{sheet.removesuffix('_data')}_sd", 0)
        for row in own[sheet]:
            value, log_sd = row.number(source, np.nan), row.number("Log_sd", 0.0) or np.nan
            if value > 0 and np.isnan(log_sd) and not estimated:
                row.refuse("an sd above 0 is needed here.", "Log_sd")
            if value == 0 and table == "indices":
                row.refuse("a lognormal index cannot be 0; remove the row if there was no survey.", source)
            to.rows[table].append({"fleet": name, "year": row.whole("Year"), column: value, "log_sd": log_sd})
        if estimated and own[sheet]:
            fleet["sd"] = "estimate"
            to.notes.append(f"{name}: the sd of its catch and of its index is estimated, above a floor of min_sd.")
    sampled = [*own["index_data"], *(own["comp_data"] if fleet["kind"] == "survey" else ())]
    if months := Counter(row.number("Month", 0.0) for row in sampled):
        month = months.most_common(1)[0][0]
        fleet["time"] = month / 12
        if len(months) > 1:
            to.notes.append(f"{name}: its Month varies, which is not carried over. The commonest, {month:g}, is used.")


def _add_catchability(
    to: Translation, name: str, fleet: dict[str, Any], control: Record, owners: dict[int, str]
) -> None:
    mode = control.whole("Estimate_q", 1)
    if mode == 0:
        fleet["catchability"] = control.number("Q_prior")
    elif mode == 2:
        prior = {"form": "lognormal", "median": control.number("Q_prior"), "sigma": control.number("Q_sd_prior")}
        to.set_parameter(f"{name}.catchability", prior=prior)
    elif mode == 3:
        to.notes.append(f"{name}: its analytical catchability is estimated as a parameter instead.")
    elif mode != 1:
        to.notes.append(f"{name}: Estimate_q = {mode} is not carried over. One constant catchability is estimated.")
    if control.text("Time_varying_q") not in ("", "0", "0.0"):
        to.notes.append(f"{name}: Time_varying_q, as blocks or random effects, is not carried over. Its q is constant.")
    if mode and control.text("Q_index") and (owner := owners.setdefault(control.whole("Q_index"), name)) != name:
        to.notes.append(f"{name}: sharing a catchability with {owner} is not carried over. Each has its own.")


def _add_compositions(to: Translation, name: str, stock: Stock, control: Record, rows: list[Record]) -> None:
    likelihood, weight = control.whole("Comp_loglike", 0), control.number("Comp_weights", 1.0, signed=True)
    if likelihood not in (-1, 0, 1):
        control.refuse(f"{likelihood} is not -1, 0 or 1.", "Comp_loglike")
    if likelihood != 1 and weight <= 0:
        to.notes.append(f"{name}: Comp_weights is {weight:g}, so its {len(rows)} compositions are left out.")
        return
    options = {"form": "dirichlet_multinomial"} if likelihood == 1 else {"form": "multinomial", "weight": weight}
    to.settings["fleets"][name]["compositions"] = options | {"added": ADDED_TO_SHARES}
    youngest = control.whole("Accumulation_age_lower", stock.ages[0])
    oldest = control.whole("Accumulation_age_upper", stock.ages[-1])
    lengths = list(range(1, stock.control.whole("nlengths", 0) + 1))
    for row in rows:
        table, column, bins = ("length_compositions", "length", lengths)
        if row.whole("Age0_Length1") == 0:
            table, column, bins = ("age_compositions", "age", np.clip(stock.ages, youngest, oldest).tolist())
        values = row.series("Comp_", len(bins), 0.0)
        sample = {"fleet": name, "year": row.whole("Year"), "sample_size": row.number("Sample_size")}
        to.rows[table] += [sample | {column: x, "value": values[np.equal(bins, x)].sum()} for x in sorted(set(bins))]
    if any(row.whole("Age0_Length1") for row in rows):
        _add_age_length(to, name, stock, control, len(lengths))


def _add_age_length(to: Translation, name: str, stock: Stock, control: Record, bins: int) -> None:
    index = control.whole("Age_transition_index")
    rows = {x.whole("Age"): x for x in to.book.rows("age_trans_matrix") if x.whole("Age_transition_index") == index}
    if missing := [age for age in stock.ages if age not in rows]:
        control.refuse(f"age_trans_matrix has no row for {stock.name} of age {missing[0]}.", "Age_transition_index")
    matrix = np.array([rows[age].series("Length", bins, 0.0) for age in stock.ages])
    if (error := ageing_error(to, stock)) is not None:
        # Rceattle passes ages through the ageing error before it turns them into lengths.
        matrix = error @ (matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300))
    for (age, length), share in np.ndenumerate(matrix):
        cell = {"age": stock.ages[age], "length": length + 1, "probability": share}
        to.rows["age_length"].append({"species": stock.name, "fleet": name} | cell)
    to.notes.append(
        "A workbook has no edges for its length bins, so lengths are bin numbers, even where a plot says cm."
    )
