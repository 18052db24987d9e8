"""The importer, on a small made-up workbook."""

import numpy as np
import pandas as pd
import pytest

import msm_jax as msm
from msm_jax.importers import import_study
from msm_jax.models.base import build

YEARS = range(2001, 2006)
OLDER = {"index_data": "srv_biom", "catch_data": "fsh_biom", "weight": "wt", "maturity": "pmature"}
OLDER |= {"ration_data": "Pyrs", "diet_data": "UobsWtAge"}


def numbered(prefix, values):
    return {f"{prefix}{i}": value for i, value in enumerate(values, 1)}


def control(**rows):
    return pd.DataFrame({"Object": list(rows), "Big cod": list(rows.values())})


@pytest.fixture
def sheets():
    common = {"Species": 1, "Time_varying_sel": 0, "Sel_sd_prior": 0, "Weight1_Numbers2": 1, "Comp_weights": 1.0}
    fishery = {"Fleet_name": "Big cod", "Fleet_code": 1, "Fleet_type": 1, "Selectivity": 2, "Weight_index": 2}
    fishery |= {"Nselages": 3, "Sel_curve_pen1": 2, "Sel_curve_pen2": 12.5}
    survey = {"Fleet_name": "Trawl", "Fleet_code": 2, "Fleet_type": 2, "Selectivity": 1, "Weight_index": 1}
    survey |= {"Estimate_q": 2, "Q_prior": 0.8, "Q_sd_prior": 0.1, "Age_transition_index": 1, "Time_varying_q": 0}
    series = [{"Year": y, "Month": 6, "Log_sd": 0.1, "Selectivity_block": 1 + (y > 2003)} for y in YEARS]
    sample = {"Month": 6, "Sample_size": 50}
    rows = {
        "fleet_control": [common | fishery, common | survey],
        "catch_data": [row | {"Fleet_code": 1, "Catch": 500} for row in series],
        "index_data": [row | {"Fleet_code": 2, "Observation": 4000} for row in series],
        "comp_data": [
            sample | {"Fleet_code": code, "Age0_Length1": code - 1, "Year": y} | numbered("Comp_", counts)
            for y in YEARS
            for code, counts in ((1, [1, 4, 3, 2]), (2, [5, 5]))
        ],
        "age_trans_matrix": [
            {"Age_transition_index": 1, "Age": age, "Length1": 4 - age, "Length2": age} for age in range(1, 5)
        ],
        "weight": [{"Wt_index": i, "Year": 0} | numbered("Age", i * np.array([0.1, 1, 2, 3])) for i in (1, 2)],
        "maturity": [{"Species": 1} | numbered("Age", [0, 0.5, 1, 1])],
        "sex_ratio": [{"Species": 1} | numbered("Age", [0.5] * 4)],
        "M1_base": [{"Species": 1} | numbered("Age", [0.4, 0.3, 0.2, 0.2])],
        "env_data": [{"Year": y, "Temp": 10} for y in YEARS],
        "ration_data": [{"Species": 1, "Year": 0} | numbered("Age", [100] * 4)],
        "diet_data": [
            {"Pred": 1, "Prey": 1, "Pred_age": 4, "Prey_age": 1, "Year": 0, "Stomach_proportion_by_weight": 0.1}
        ],
    }
    return {
        "control": control(
            nspp=1, styr=2001, endyr=2005, nsex=1, spawn_month=3, nages=4, minage=1, nlengths=2, pop_wt_index=1,
            ssb_wt_index=2, sigma_rec_prior=0.7, other_food=1e6, estDynamics=0,
        ),
        "bioenergetics_control": control(Ceq=2, Cindex=1, Pvalue=0.5, fday=2, CA=0.1, CB=-1/3, Qc=2.5, Tco=10, Tcm=15),
    } | {name: pd.DataFrame(cells) for name, cells in rows.items()}  # fmt: skip


@pytest.fixture
def write(tmp_path):
    def to_workbook(sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            for name, cells in sheets.items():
                cells.to_excel(book, sheet_name=name, index=False)
        return tmp_path / "book.xlsx"

    return to_workbook


def change(sheets, sheet, row, column, value):
    sheets[sheet] = sheets[sheet].astype(object)
    if isinstance(row, str):
        row = sheets[sheet]["Object"] == row
    sheets[sheet].loc[row, column] = value


def test_the_command_writes_a_study_that_means_the_same(sheets, write, command, tmp_path):
    status, printed = command("import", write(sheets), "--from", "rceattle", "--out", tmp_path / "study")
    assert status == 0
    assert "--set msmMode=1" in printed
    study = msm.load(tmp_path / "study", {"predation.suitability": "stomachs"})
    model = build(study).model
    fishery, survey = model.fleets
    assert (fishery.name, survey.time, model.spawning_time[0]) == ("Big_cod_fishery", 0.5, 0.25)
    np.testing.assert_allclose(model.mature_weight[0], [0, 0.5, 2, 3])
    np.testing.assert_allclose(fishery.weight[0], [0.2, 2, 4, 6])
    np.testing.assert_allclose(survey.bins["lengths"][:, 1], [0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose([fishery.curve.decrease_precision, fishery.curve.curvature_precision], [4, 25])
    # A fish of 1 kg at its best temperature: 0.1 * 1000^(-1/3) of its weight a day, for 100 * 2 * 0.5 days.
    assert model.predation.ration[0, 1] == pytest.approx(1.0)
    assert build(study.replace({"predation.ration_scale": 3.0})).model.predation.ration[0, 1] == pytest.approx(3.0)
    assert study.settings["parameters"]["Trawl.catchability"]["prior"]["median"] == 0.8


def test_the_older_layout_gives_the_same_study(sheets, write):
    current = import_study(write(sheets), "rceattle").study
    fleets = sheets["fleet_control"]
    older = fleets.assign(Time_varying_sel=[2, 0], Sel_sd_prior=[12.5, 0]).drop(
        columns=["Sel_curve_pen1", "Sel_curve_pen2"]
    )
    renamed = {OLDER.get(name, name): cells for name, cells in (sheets | {"fleet_control": older}).items()}
    study = import_study(write(renamed), "rceattle").study
    assert study.settings == current.settings
    for name, table in current.tables.items():
        pd.testing.assert_frame_equal(study.tables[name], table)


@pytest.mark.parametrize(
    ("column", "value", "selectivity"),
    [
        ("Time_varying_sel", 3, {"form": "logistic", "blocks": [2004]}),
        ("Selectivity", 3, {"form": "double_logistic"}),
        ("Selectivity", 4, {"form": "descending_logistic"}),
        ("Age_max_selected", 3, {"form": "logistic", "scale": 3}),
        ("Age_max_selected", -1, {"form": "logistic", "scale": "maximum"}),
    ],
)
def test_codes_become_named_forms(sheets, write, column, value, selectivity):
    change(sheets, "fleet_control", 0, "Selectivity_index", 1)
    change(sheets, "fleet_control", 1, column, value)
    assert import_study(write(sheets), "rceattle").study.settings["fleets"]["Trawl"]["selectivity"] == selectivity


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "words"),
    [
        ("fleet_control", 1, "Time_varying_sel", 2, "random effects in selectivity"),
        ("fleet_control", 1, "Estimate_q", 6, "column Estimate_q: AR1 is not a catchability"),
        ("fleet_control", 1, "Selectivity_dimension", "Length", "selectivity by length"),
        ("fleet_control", 1, "Selectivity", "DoubleNormal", "DoubleNormal is not a selectivity"),
        ("fleet_control", 1, "Something_new", 3, "row 3, column Something_new"),
    ],
)
def test_a_loss_stops_the_import_or_stays_with_the_study(sheets, write, sheet, row, column, value, words):
    change(sheets, sheet, row, column, value)
    with pytest.raises(msm.InputError, match=f"(?s){words}.*--allow-losses"):
        import_study(write(sheets), "rceattle")
    assert words in import_study(write(sheets), "rceattle", allow_losses=True).study.checked.provenance.lost


def test_the_command_goes_on_without_conditional_ages_only_when_told(sheets, write, command, tmp_path):
    caal = pd.DataFrame([{"Fleet_code": 2, "Year": 2002, "Length": 1, "Sample_size": 9, "CAAL_1": 1}])
    words = ("import", write(sheets | {"caal_data": caal}), "--from", "rceattle", "--out", tmp_path / "study")
    status, printed = command(*words)
    assert status == 2
    assert "conditional age-at-length" in " ".join(printed.split())
    assert command(*words, "--allow-losses", "--set", "msmMode=1", "--set", "title=Mine")[0] == 0
    study = msm.load(tmp_path / "study")
    assert (study.title, study.checked.predation.suitability) == ("Mine", "stomachs")
    assert "conditional age-at-length" in study.checked.provenance.lost


def test_dates_repeats_and_catches_in_numbers_are_carried_over(sheets, write):
    change(sheets, "index_data", 0, "Month", 3)
    change(sheets, "index_data", 2, "Year", 2002)
    change(sheets, "fleet_control", 0, "Weight1_Numbers2", 2)
    fishery, survey = build(import_study(write(sheets), "rceattle").study).model.fleets
    assert fishery.catch_in_numbers
    assert survey.series == ("index", "index(row2)")
    assert survey.delays["index"].tolist() == [-0.25, 0, 0, 0, 0]


def test_fleets_with_one_index_share_a_curve(sheets, write):
    sheets["fleet_control"] = sheets["fleet_control"].assign(Selectivity=1, Selectivity_index=1)
    fleets = import_study(write(sheets), "rceattle").study.settings["fleets"]
    assert fleets["Trawl"]["selectivity"] == {"form": "shared", "fleet": "Big_cod_fishery"}


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "words"),
    [
        ("control", "nsex", "Big cod", 3, "nsex: 3 is not 1 or 2"),
        ("control", "estDynamics", "Big cod", 1, "the sheet NByageFixed has none"),
        ("catch_data", 2, "Catch", "lots", "sheet catch_data, row 4, column Catch: 'lots' is not a number"),
        ("catch_data", 2, "Fleet_code", 9, "no fleet with this code"),
        ("weight", 0, "Age2", -999, "sheet weight, row 2, column Age2"),
        ("maturity", 0, "Age3", 80, "not a share"),
    ],
)
def test_what_would_give_a_wrong_answer_is_refused(sheets, write, command, tmp_path, sheet, row, column, value, words):
    change(sheets, sheet, row, column, value)
    status, printed = command("import", write(sheets), "--from", "rceattle", "--out", tmp_path / "study")
    assert status == 2
    assert words in " ".join(printed.split())
    assert not (tmp_path / "study").exists()


def test_other_files_are_refused(sheets, write, tmp_path):
    (tmp_path / "text.xlsx").write_text("no workbook")
    for path, words in [(tmp_path / "text.xlsx", "not a readable .xlsx workbook"), (tmp_path, "not a workbook")]:
        with pytest.raises(msm.InputError, match=words):
            import_study(path, "rceattle")
    with pytest.raises(msm.InputError, match="sheet 'control'"):
        import_study(write({"catch_data": sheets["catch_data"]}), "rceattle")
    with pytest.raises(msm.InputError, match="the names are in column B; put the values to their right"):
        import_study(write(sheets | {"control": sheets["control"].iloc[:, [1, 0]]}), "rceattle")


def test_a_title_above_the_control_sheet_is_no_species_name(sheets, write):
    rows = [["Object", "Big cod"], *sheets["control"].to_numpy().tolist()]
    titled = pd.DataFrame(rows, columns=["Prepared for", "the 2024 review"])
    assert import_study(write(sheets | {"control": titled}), "rceattle").study.species == ["Big_cod"]


def with_second_survey(sheets, first, second):
    """Trawl and Sonar have one Selectivity_index and one Q_index."""
    fishery, survey = sheets["fleet_control"].to_dict("records")
    survey |= {"Selectivity_index": 2, "Q_index": 2}
    controls = [fishery, survey | first, survey | first | {"Fleet_name": "Sonar", "Fleet_code": 3} | second]
    indices = pd.concat([sheets["index_data"], sheets["index_data"].assign(Fleet_code=3)])
    return sheets | {"fleet_control": pd.DataFrame(controls), "index_data": indices}


def test_fleets_that_share_deviations_each_charge_their_own_sd(sheets, write):
    first = {"Time_varying_sel": 4, "Sel_sd_prior": 0.3, "Time_varying_q": 4, "Time_varying_q_sd_prior": 0.15}
    second = {"Sel_sd_prior": 0.4, "Time_varying_q_sd_prior": 0.2, "Estimate_q": 1}
    trawl = import_study(write(with_second_survey(sheets, first, second)), "rceattle").study.checked.fleets["Trawl"]
    # 1 / 0.3^2 + 1 / 0.4^2 = 1 / 0.24^2
    assert trawl.selectivity.deviations["slope"].sd == pytest.approx(0.24)
    assert trawl.catchability_deviations.sd == pytest.approx(0.12)


def test_a_fixed_catchability_that_walks_is_shared_or_named(sheets, write):
    walk = {"Estimate_q": 0, "Time_varying_q": 4, "Time_varying_q_sd_prior": 0.1}
    study = import_study(write(with_second_survey(sheets, walk, {})), "rceattle").study
    assert study.checked.fleets["Sonar"].shares_catchability == "Trawl"
    with pytest.raises(msm.InputError, match="Sonar shares its q with Trawl"):
        import_study(write(with_second_survey(sheets, walk, {"Q_prior": 0.5})), "rceattle")


def test_a_first_age_only_cuts_a_shared_free_curve_off(sheets, write):
    free = {"Selectivity": 2, "Nselages": 3, "Sel_curve_pen1": 2, "Sel_curve_pen2": 2}
    study = import_study(write(with_second_survey(sheets, free, {"Age_first_selected": 2})), "rceattle").study
    _, trawl, sonar = (
        x.selectivity({f"{x.curve.owner}.selectivity": np.array([0.2, 0.8])}) for x in build(study).model.fleets
    )
    np.testing.assert_allclose(trawl[0], np.array([0.2, 0.8, 1, 1]) / 0.75)
    np.testing.assert_allclose(sonar[0], trawl[0] * np.array([0, 1, 1, 1]))
    assert "smooth_from" not in str(study.warnings)


def test_hake_curves_with_different_first_ages_cannot_be_shared(sheets, write):
    book = with_second_survey(sheets, {"Selectivity": 5, "Nselages": 4}, {"Age_first_selected": 2})
    with pytest.raises(msm.InputError, match="Sonar shares a curve with Trawl"):
        import_study(write(book), "rceattle")


@pytest.mark.parametrize(
    ("sheet", "column", "value", "words"),
    [
        ("index_data", "Species", 2, "row 2 of index_data has Species 2"),
        ("catch_data", "Year", -2001, "Big_cod_fishery has no catch for 2001"),
        ("fleet_control", "Time_varying_sel", "IID", "its free curve walks"),
    ],
)
def test_a_doubtful_reading_stays_with_the_study(sheets, write, sheet, column, value, words):
    change(sheets, "fleet_control", 0, "Sel_sd_prior", 0.2)
    assert not import_study(write(sheets), "rceattle").study.checked.provenance.assumed
    change(sheets, sheet, 0, column, value)
    assert words in import_study(write(sheets), "rceattle").study.checked.provenance.assumed


def test_the_notes_tell_of_a_survey_without_an_index_and_of_what_was_set(sheets, write):
    def notes(sheets, changes):
        return " ".join(import_study(write(sheets), "rceattle", settings=changes).notes)

    plain = notes(sheets, {})
    assert "--set gave none" in plain
    assert "--set msmMode=1" in plain
    assert "no index" not in plain
    changed = notes(sheets | {"index_data": sheets["index_data"].iloc[:0]}, {"msmMode": 1, "M1_model": 1})
    assert "Trawl is a survey with no index" in changed
    assert "--set gave msmMode=1; M1_model=1." in changed
    assert "counted twice" in changed
    sheets["control"].loc[len(sheets["control"])] = ["est_M1", 1]
    assert "--set M1_model=1" in notes(sheets, {})
    assert "--set M1_model=1" not in notes(sheets, {"M1_model": 1})
    assert "--set msmMode=1" not in notes(sheets, {"predation.suitability": "none"})
    assert "counted twice" in notes(sheets, {"predation": {"suitability": "stomachs"}})
    (species,) = import_study(write(sheets), "rceattle").study.checked.species
    assert "--set M1_model=1" not in notes(sheets, {f"species.{species.upper()}.estimate_m1": True})


def test_a_misspelt_species_is_blamed_on_set_and_not_on_the_workbook(sheets, write):
    years = import_study(write(sheets), "rceattle").study.settings["years"]
    with pytest.raises(msm.InputError, match=r"--set species\.Pollok") as refusal:
        import_study(write(sheets), "rceattle", settings={"years": years, "species.Pollok.m1": 0.3})
    assert "styr" not in str(refusal.value)


def test_a_refusal_of_what_was_set_names_set(sheets, write):
    (species,) = import_study(write(sheets), "rceattle").study.checked.species
    for changes, words in [
        ({"fleets": 2}, "--set fleets: 2 will not do"),
        ({"species": None}, "--set species: this key is needed"),
        ({f"species.{species.upper()}.m1": -1}, f"--set species.{species}.m1"),
        ({f"species.{species}x.m1": 0.3}, f"Did you mean '{species}'"),
    ]:
        with pytest.raises(msm.InputError, match=words):
            import_study(write(sheets), "rceattle", settings=changes)


@pytest.mark.parametrize(
    ("changes", "form"),
    [
        ({"predation": {"diet_weight": 2}}, "none"),
        ({"predation": {"diet_weight": 2}, "msmMode": 1}, "stomachs"),
        ({"predation.suitability": "None"}, "none"),
        ({"predation.suitability": None}, "stomachs"),
    ],
)
def test_the_note_on_predation_agrees_with_the_study(sheets, write, changes, form):
    imported = import_study(write(sheets), "rceattle", settings=changes)
    assert imported.study.checked.predation.suitability == form
    assert ("Predation is on." in " ".join(imported.notes)) == (form != "none")


def test_a_refusal_that_other_years_may_have_caused_says_so(sheets, write):
    with pytest.raises(msm.InputError, match="Change styr and endyr"):
        import_study(write(sheets), "rceattle", settings={"years": [2001, 2009]})
