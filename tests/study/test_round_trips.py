"""Every bundled example, and so every model's tables, through each form of file."""

import pytest

import msm_jax as msm
from msm_jax.examples import example_folders
from tests.support.small import assert_same


@pytest.fixture(scope="module", params=example_folders())
def name(request):
    return request.param


@pytest.fixture(scope="module")
def example(name):
    return msm.load(name)


def test_through_a_workbook_and_a_folder(example, tmp_path):
    study = example
    for place in ("study.xlsx", "folder"):
        study = msm.load(study.save(tmp_path / place))
        assert study.settings == example.settings
        assert study.rows == example.rows
        assert len(study.warnings) == len(example.warnings)
        assert_same(study, example)


def test_wide_and_with_decimal_commas(example, tmp_path):
    folder = example.replace({"files.decimal": "comma"}).save(tmp_path / "study")
    for name, frame in example.tables.items():
        table = example.schema[name]
        if table.cells and table.across in frame and frame[[table.across, table.cells]].notna().all(axis=None):
            beside = [column for column in frame if column not in (table.across, table.cells)]
            frame = frame.pivot(index=beside or None, columns=table.across, values=table.cells)
            frame = frame.rename(columns=lambda label: str(label).replace(".", ",")).reset_index(drop=not beside)
        frame.to_csv(folder / f"{name}.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    assert_same(msm.load(folder), example)


def test_a_blank_one_holds_no_data(name, command, tmp_path):
    assert command("new", name, tmp_path / "blank.xlsx", "--blank")[0] == 0
    with pytest.raises(msm.InputError, match="years: this key is needed"):
        msm.load(tmp_path / "blank.xlsx")
