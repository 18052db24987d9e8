"""Lowestoft files as studies of the statistical models, and several folders as one study."""

import numpy as np
import pytest

import msm_jax as msm
from msm_jax.models.base import build

CATCH = np.array([[10, 40, 20, 5], [12, 35, 22, 6], [0, 45, 18, 7], [9, -1, 25, 4], [11, 38, 21, 5]])
SURVEY = "Surveys\n102\nAutumn trawl\n{0} {1}\n1 1 0.5 1\n1 3\n" + "2 8 6 4\n2 10 0 2\n2 12 4 2\n2 6 8 2\n"
EGGS = "Eggs\n{0} {1}\n1 1 0 0\n-1 -1\n1 50\n1 -1\n1 70\n1 60\n"


def stock(folder, first=2000, config=None):
    """Five years of catches, and surveys that go on for one more."""
    folder.mkdir()

    def write(name, layout, rows, last=first + 5):
        text = "\n".join(" ".join(map(str, row)) for row in rows)
        (folder / f"{name}.dat").write_text(f"{name}\n1 2\n{first} {last}\n1 4\n{layout}\n{text}\n")

    write("cn", 1, CATCH, first + 4)
    write("cw", 2, [[0.2, 0.5, 1, 2]], first + 4)
    write("lf", 2, [[0.5, 0.9, 1, 1]], first + 4)
    write("sw", 2, [[0.1, 0.4, 1, 2]])
    write("mo", 2, [[0, 0.5, 1, 1]])
    write("nm", 3, [[0.2]])
    (folder / "survey.dat").write_text((SURVEY + EGGS).format(first + 2, first + 5))
    if config:
        (folder / "model.cfg").write_text(config)
    return folder


def imported(source, model="state_space", **options):
    return msm.import_study(source, "lowestoft", model=model, **options)


def labels(study, parameter):
    return next(one for one in study.parameters if one.name == parameter).axes["ages"]


def test_without_a_configuration_the_defaults_are_sams(tmp_path):
    study, _ = imported(stock(tmp_path / "cod"))
    assert study.years == list(range(2000, 2006))
    assert labels(study, "fishery.log_f") == ["1", "2", "3-4"]
    assert labels(study, "Autumn_trawl.catchability") == ["1", "2-3"]
    assert labels(study, "stock.process_sd") == ["1", "2-4"]
    assert study.checked.fleets["Autumn_trawl"].time == 0.75
    assert study.checked.fleets["Eggs"].measures == "spawning_biomass"
    assert sorted(study.data["catch_at_age"]["catch"]) == sorted(CATCH[CATCH > 0])
    assert study.data["indices_at_age"].query("year == 2003")["value"].tolist() == [5, 1]
    assert "SAM's defaults" in study.checked.provenance.assumed
    assert "over ages" not in study.checked.provenance.assumed


def test_key_matrices_become_ranges_of_ages(tmp_path):
    config = """# As SAM writes it
    $keyLogFsta
    0 1 1 1
    -1 -1 -1 -1
    -1 -1 -1 -1
    $corFlag
    1
    $keyVarObs
    0 1 1 1
    2 2 2 -1
    2 -1 -1 -1
    $obsCorStruct
    "ID" "AR" "ID"
    $keyCorObs
    NA NA NA
    0 0 -1
    NA NA NA
    $stockRecruitmentModelCode
    2
    $fbarRange
    2 3
    """
    study, _ = imported(stock(tmp_path / "cod", config=config), settings={"title": "Mine"})
    assert (labels(study, "fishery.log_f"), labels(study, "fishery.sd")) == (["1", "2-4"], ["1", "2-4"])
    assert (labels(study, "shared.sd"), labels(study, "Autumn_trawl.correlation")) == (["group_2"], ["1-2"])
    species = study.checked.species["stock"]
    assert (species.recruitment.form, tuple(species.f_ages), study.title) == ("beverton_holt", (2, 3), "Mine")
    assert study.checked.fleets["fishery"].f_steps == "equal_correlation"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("corFlag", "3"),
        ("obsCorStruct", '"ID" "US" "ID"'),
        ("stockRecruitmentModelCode", "50"),
        ("keyBiomassTreat", "-1 -1 4"),
        ("keyQpow", "-1 -1 -1 -1  -1 -1 -1 -1  0 -1 -1 -1"),
        ("noScaledYears", "2"),
        ("fracMixF", "0.1"),
        ("somethingNew", "1"),
        ("keyVarLogN", "0 1"),
        ("fbarRange", "2 9"),
    ],
)
def test_an_option_that_we_lack_or_cannot_read_is_refused_by_name(tmp_path, key, value):
    with pytest.raises(msm.InputError, match=f"model.cfg.*{key}"):
        imported(stock(tmp_path / "cod", config=f"${key}\n{value}\n"))


def test_catch_at_age_gets_totals_and_shares_of_the_whole_years(tmp_path):
    study, notes = imported(stock(tmp_path / "cod"), "catch_at_age")
    catch = study.data["catch"].set_index("year")["catch"]
    assert catch.to_dict() == pytest.approx({2000: 52, 2001: 53.9, 2002: 54.5, 2004: 52.2})
    assert any("missing in 2003" in note for note in notes)
    assert study.data["indices"].query("fleet == 'Autumn_trawl'")["value"].tolist() == [9, 6, 9, 8]
    assert study.checked.fleets["Autumn_trawl"].max_age == 3
    assert "state no errors" in study.checked.provenance.assumed


@pytest.mark.parametrize(
    ("config", "oldest"), [(None, {2001: 7, 2002: 3, 2004: 6}), ("$maxAgePlusGroup\n0\n", {2001: 4, 2003: 5, 2004: 6})]
)
def test_a_surveys_older_fish_join_the_plus_group_if_there_is_one(tmp_path, config, oldest):
    folder = stock(tmp_path / "cod", config=config)
    rows = "1 9 4 2 1\n1 9 0 3 0\n1 9 5 -1 1\n1 9 6 0 0\n"
    (folder / "survey.dat").write_text(f"Surveys\n101\nOld\n2001 2004\n1 1 0 0\n3 6\n{rows}")
    seen = imported(folder)[0].data["indices_at_age"].query("age == 4")
    assert seen.set_index("year")["value"].to_dict() == oldest


def test_a_survey_of_one_age_sees_that_age_alone(tmp_path):
    folder = stock(tmp_path / "cod")
    (folder / "survey.dat").write_text("Surveys\n101\nFry\n2001 2004\n1 1 0 0\n2 2\n1 5\n1 6\n1 4\n1 7\n")
    study, _ = imported(folder, "catch_at_age")
    (fry,) = (fleet for fleet in build(study).model.fleets if fleet.name == "Fry")
    np.testing.assert_array_equal(np.atleast_2d(fry.selectivity({}))[-1], [0, 1, 0, 0])


@pytest.mark.parametrize("model", ["state_space", "catch_at_age"])
def test_several_folders_are_species_over_the_years_that_they_share(tmp_path, model):
    config = "$keyVarObs\n0 0 0 0\n1 1 1 -1\n1 -1 -1 -1\n"
    study, notes = imported([stock(tmp_path / "cod", 2000, config), stock(tmp_path / "sprat", 2001, config)], model)
    assert (list(study.species), study.years) == (["cod", "sprat"], list(range(2001, 2006)))
    assert study.checked.fleets["sprat_Eggs"].species == "sprat"
    assert any(note.startswith("cod:") and "share only 2001-2005" in note for note in notes)
    if model == "state_space":
        assert labels(study, "shared.sd") == ["cod_group_1", "sprat_group_1"]


def test_stocks_without_common_years_are_refused(tmp_path):
    with pytest.raises(msm.InputError, match="cod has 2000-2005"):
        imported([stock(tmp_path / "cod"), stock(tmp_path / "sprat", 2010)])
