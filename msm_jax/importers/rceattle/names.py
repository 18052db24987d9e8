"""Every name and word that Rceattle's workbooks have used, in one table.

An entry lists one thing's names in the order in which they arose. A prefix such as `4:` gives the version that first
wrote the name, and so dates a workbook. The code may call a thing by any of its names.
"""

import re
from typing import Any

_ROW = ("Fleet_name", "Fleet_code", "Species", "Year", "Month")
_AT_AGE = ("Species", "Species_name", "Sex", "Year")

SHEETS: dict[str, tuple[str, ...]] = {
    "control": (
        *("nspp", "styr", "endyr", "projyr", "nsex", "spawn_month", "nages", "minage", "nlengths", "other_food"),
        *("pop_wt_index", "ssb_wt_index", "pop_age_transition_index", "estDynamics", "sigma_rec_prior 5:sigma_rec"),
        *("est_M1", "R_sexr", "est_sex_ratio", "sex_ratio_sigma", "proj_F"),
        *("4:alpha_wt_len", "4:beta_wt_len", "5:L50_mat_len", "5:slope_mat_len"),
    ),
    "bioenergetics_control": (
        *("Ceq", "Cindex", "Pvalue", "fday", "CA", "CB", "Qc", "Tco", "Tcm", "Tcl", "CK1", "CK4"),
        *("Diet_comp_weights", "4:Diet_loglike 5:Diet_distribution"),
    ),
    "fleet_control": (
        *("Fleet_name", "Fleet_code", "Fleet_type", "Species", "4:Month", "Weight_index", "Age_transition_index"),
        *("Selectivity_index", "Selectivity", "Time_varying_sel", "Sel_curve_pen1", "Sel_curve_pen2"),
        "Nselages 4:N_sel_bins",
        "Sel_sd_prior 4:Time_varying_sel_sd_prior 5:Time_varying_sel_sd",
        "Age_first_selected",
        "4:Bin_first_selected",
        "Age_max_selected 4:Sel_norm_bin1 5:Sel_norm_bin",
        "Age_max_selected_upper 4:Sel_norm_bin2 5:Sel_norm_bin_upper",
        "Comp_loglike 5:Comp_distribution",
        "Comp_weights",
        "Accumatation_age_lower Accumulation_age_lower 5:Comp_accum_young",
        "Accumatation_age_upper Accumulation_age_upper 5:Comp_accum_old",
        "Weight1_Numbers2 5:Observation_units",
        "Q_index 5:Catchability_index",
        "Estimate_q 4:Catchability",
        "Q_prior 5:Catchability_init 5:Q_init",
        "Q_sd_prior 5:Catchability_prior_sd",
        "Time_varying_q",
        "Time_varying_q_sd_prior 5:Time_varying_q_sd",
        "Estimate_index_sd Estimate_survey_sd",
        "Index_sd_prior Survey_sd_prior 5:Index_sd",
        "Estimate_catch_sd",
        "Catch_sd_prior 5:Catch_sd",
        "proj_F_prop 5:Proj_F_proportion",
        "4:CAAL_loglike 5:CAAL_distribution",
        "4:CAAL_weights",
        "5:Index_distribution 5:Index_loglike",
        *("5:Selectivity_dimension", "5:Sel_start_year", "5:Sel_norm_scope", "5:Ageing_error_index"),
        *("5:Sel_shape_sd", "5:Sel_curvature_sd", "5:Sel_shape_dir", "5:Sel_shape_mode", "5:Sel_avgsel_pen"),
        *("5:Sel_curve_pen3", "5:Sel_devmag_sd", "5:Sel_cap_bin 5:Sel_cap_age"),
        *("5:Sel_pen_first_bin 5:Sel_pen_first_age", "5:Sel_pen_last_bin 5:Sel_pen_last_age"),
    ),
    "index_data srv_biom": (*_ROW, "Selectivity_block", "Q_block", "Observation", "Log_sd", "CV"),
    "catch_data fsh_biom": (*_ROW, "Selectivity_block", "Catch", "Log_sd", "CV"),
    "comp_data": (*_ROW, "Sex", "Age0_Length1", "Sample_size"),
    "4:caal_data": (*_ROW, "Sex", "Length", "Sample_size"),
    "emp_sel": (*_ROW, "Sex"),
    "NByageFixed": _AT_AGE,
    "age_trans_matrix": ("Age_transition_name", "Age_transition_index", "Species", "Sex", "Age"),
    "age_error": ("Species", "True_age", "5:Ageing_error_index", "5:Ageing_error_name"),
    "weight wt": ("Wt_name", "Wt_index", *_AT_AGE),
    "maturity pmature": ("Species", "Species_name"),
    "sex_ratio propF": ("Species", "Species_name"),
    "M1_base": ("Species", "Species_name", "Sex"),
    "env_data": ("Year",),
    "ration_data Pyrs": _AT_AGE,
    "diet_data UobsWtAge stom_prop_data": (
        *("Pred", "Prey", "Pred_sex", "Prey_sex", "Pred_age", "Prey_age", "Year", "Sample_size"),
        "Stomach_proportion_by_weight",
    ),
}

_OVER_TIME = {0: "Off", 1: "IID", 2: "AR1", 3: "Block", 4: "RandomWalk"}
_SD = {0: "Fixed", 1: "Estimated", 2: "Analytical"}
_MULTINOMIALS = {0: "Multinomial", 1: "DirichletMultinomial"}

# Version 5 writes a word for each code.
WORDS: dict[str, dict[int, str]] = {
    "Fleet_type": {0: "Off", 1: "Fishery", 2: "Survey"},
    "Selectivity": {0: "Fixed", 1: "Logistic", 2: "NonParametric", 3: "DoubleLogistic", 4: "DescendingLogistic"}
    | {5: "Hake", 6: "2DAR1", 7: "3DAR1", 8: "DoubleNormal", 9: "NonParametricPM", 11: "LogisticPM"}
    | {13: "NonParametricIntegrable", 15: "DoubleNormalSS3"},
    "Time_varying_sel": _OVER_TIME | {5: "RandomWalkAscending"},
    "Time_varying_q": _OVER_TIME,
    "Estimate_q": {0: "Fixed", 1: "Estimated", 2: "Estimated-with-prior", 3: "Analytical", 4: "PowerEquation"}
    | {5: "Environmental", 6: "AR1", 7: "AnalyticalArith"},
    "Comp_loglike": {-1: "MultinomialAFSC"} | _MULTINOMIALS,
    "Diet_loglike": _MULTINOMIALS,
    "Index_distribution": {0: "Lognormal", 1: "MVN", 2: "MVNORM", 3: "Normal", 4: "TruncatedNormal"},
    "Estimate_index_sd": _SD,
    "Estimate_catch_sd": _SD,
    "estDynamics": {0: "Estimated", 1: "Fixed", 2: "FixedScaled"},
    "Selectivity_dimension": {0: "Age", 1: "Length"},
    "Sel_norm_scope": {0: "WithinSex", 1: "AcrossSexes"},
    "Sel_shape_dir": {0: "Decreasing", -1: "Increasing"},
    "Sel_shape_mode": {0: "Directional", 1: "Smooth"},
}

# A column for one age or bin, as in Age3, Obs_age3, Length_3, Comp_3 or a bare 3.
NUMBERED = re.compile(r"(?:(?:obs_)?age|length|comp|caal|x|v)?[_.]?(\d+)(?:\.0)?\+?")
# Such a column or sheet is for the reader, and Rceattle fits nothing to it.
REMARK = re.compile(r"(notes?|comments?|source|description|units?|meta_data|(lower|upper)_?\d*|x|\.+\d+)")


def fold(name: Any) -> str:
    return re.sub(r"\s+", "_", str(name).strip().lstrip("\ufeff").lower())


def _spellings(entry: str) -> dict[str, int]:
    """Each name, with the version that first wrote it."""
    return {fold(name): int(version or 3) for version, name in re.findall(r"(?:(\d):)?(\S+)", entry)}


_ENTRIES = [_spellings(entry) for sheet, columns in SHEETS.items() for entry in (sheet, *columns)]
_KEYS = {name: next(iter(entry)) for entry in _ENTRIES for name in entry}


def key(name: Any) -> str:
    """The one name that stands for all of a thing's names."""
    return _KEYS.get(fold(name), fold(name))


KNOWN: dict[str, dict[str, int]] = {
    next(iter(_spellings(sheet))): {name: x for entry in columns for name, x in _spellings(entry).items()}
    for sheet, columns in SHEETS.items()
}
"""For each sheet, every spelling of its columns, with the version that first wrote it."""


def words_of(name: str) -> dict[int, str]:
    return next((words for column, words in WORDS.items() if key(column) == key(name)), {})


def code_of(name: str, word: str) -> int | None:
    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    return next((code for code, known in words_of(name).items() if bare(known) == bare(word)), None)
