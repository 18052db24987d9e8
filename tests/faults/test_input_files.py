"""Empty rows cost nothing, and a full disk loses nothing."""

import io
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest

import msm_jax as msm
from tests.support.small import ROWS, SETTINGS, as_text, assert_same, frames, write_folder, write_workbook

LAST_ROW = 1_048_576
SAVED = Path(__file__).parents[1] / "study" / "saved" / "0.1.0" / "fit"


@pytest.fixture(scope="module")
def clean():
    return msm.Study(SETTINGS, frames())


@pytest.mark.parametrize("empty", [",,,\n", '"","","",""\r\n', "," * 50 + "\n"])
@pytest.mark.slow
def test_a_padded_csv_is_read(clean, tmp_path, empty):
    padded = as_text(ROWS["catch"]) + empty * (LAST_ROW - len(ROWS["catch"]))
    assert_same(msm.load(write_folder(tmp_path / "study", ROWS | {"catch": padded})), clean)


def test_a_row_below_the_padding_keeps_its_number(tmp_path):
    padded = as_text(ROWS["catch"]) + ",,,\n" * (LAST_ROW - 10) + "arrastre,1996,x,0.1\n"
    with pytest.raises(msm.InputError, match=f"row {LAST_ROW}, column catch"):
        msm.load(write_folder(tmp_path / "study", ROWS | {"catch": padded}))


@pytest.mark.slow
def test_a_padded_frame_is_read(clean):
    assert_same(msm.Study(SETTINGS, frames() | {"catch": frames()["catch"].reindex(range(LAST_ROW))}), clean)


def test_a_workbook_s_padding_is_not_searched_for_failed_formulas(tmp_path, monkeypatch):
    book = openpyxl.load_workbook(path := write_workbook(tmp_path / "study.xlsx"))
    book["catch"]["C2"] = "=1+1"
    book.save(plain := io.BytesIO())
    padding = "".join(f'<row r="{n}"><c r="A{n}" s="0"/></row>' for n in range(100, 20_000)).encode()
    with ZipFile(plain) as source, ZipFile(path, "w") as target:
        for name in source.namelist():
            xml = source.read(name)
            target.writestr(name, xml.replace(b"</sheetData>", padding + b"</sheetData>") if b"1+1" in xml else xml)
    parser, parsed = openpyxl.worksheet._reader.WorkSheetParser, []
    monkeypatch.setattr(parser, "parse_row", lambda *x, real=parser.parse_row: parsed.append(1) or real(*x))
    with pytest.raises(msm.InputError, match="row 2, column catch: this formula has no stored result"):
        msm.load(path)
    assert 0 < len(parsed) < 1000


ON_A_FULL_DISK = """
import resource, sys
import msm_jax as msm
from msm_jax.cli import main

result = msm.open_result(sys.argv[1])
result.save("earlier", report=False)
for most, write in [
    (100_000, lambda: result.save("new/fit", report=False)),
    (100_000, lambda: result.save("earlier", report=False)),
    (2000, lambda: result.study.save("new/study")),
    (2000, lambda: result.study.save("new/study.xlsx")),
    (2000, lambda: main(["new", "chilean-hake", "new/example"])),
]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        write()
    except (msm.InputError, SystemExit) as failure:
        print("cannot be written" in str(failure) or failure.code)
print(msm.open_result("earlier").converged)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.slow
def test_a_full_disk_leaves_nothing_and_the_caller_alive(tmp_path):
    # Without -B, the limit cuts short the bytecode that Python saves, and later imports of those modules fail.
    command = [sys.executable, "-B", "-c", ON_A_FULL_DISK, SAVED]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, ["True"] * 4 + ["2", "True"]), run.stderr
    assert "Traceback" not in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["earlier"]
    assert not (tmp_path / "earlier" / ".msm_jax.partial").exists()
