"""The notebooks can be read as they are committed, and run from top to bottom."""

import json
import re

import pytest

from msm_jax.examples import example_folders
from scripts.run_notebooks import NOTEBOOKS, executed, faults, take_messages

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


@each_notebook
def test_a_notebook_is_committed_with_clean_outputs(path):
    assert list(faults(read(path))) == [], "Run scripts/run_notebooks.py"


@each_notebook
def test_a_notebook_reads_only_bundled_examples(path):
    code = "\n".join("".join(cell["source"]) for cell in read(path)["cells"] if cell["cell_type"] == "code")
    studies = set(re.findall(r"msm\.(?:load|fit)\(\"(.+?)\"", code))
    assert studies
    assert studies <= set(example_folders())
    assert not re.search(r"REFERENCE_DATA|read_csv|read_excel|import_study", code)


def test_the_notebooks_are_under_ten_megabytes_in_all():
    assert 0 < sum(path.stat().st_size for path in NOTEBOOKS) < 10e6


@pytest.mark.parametrize(
    ("output", "fault"),
    [
        ({"output_type": "stream", "name": "stdout", "text": ["Saved in /home/ana/out\n"]}, "a path"),
        ({"output_type": "stream", "name": "stdout", "text": "C:\\Users\\ana"}, "a path"),
        ({"output_type": "stream", "name": "stdout", "text": "\r 10%| 3.1it/s"}, "a progress bar"),
        ({"output_type": "stream", "name": "stdout", "text": "FutureWarning: soon"}, "a library's warning"),
        ({"output_type": "stream", "name": "stderr", "text": "Building the font cache"}, "a warning"),
        ({"output_type": "execute_result", "data": {"text/plain": ["<Plot size 8x6 with 2 Axes>"]}}, "not drawn"),
    ],
)
def test_debris_is_found(output, fault):
    (found,) = faults({"cells": [{"cell_type": "code", "execution_count": 1, "outputs": [output]}]})
    assert fault in found


def test_a_notebook_that_was_never_run_is_found():
    assert len(list(faults({"cells": [{"cell_type": "code", "execution_count": None, "outputs": []}]}))) == 2


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs(path, tmp_path):
    for library in ("nbclient", "ipykernel"):
        pytest.importorskip(library)
    notebook = executed(path, tmp_path)
    assert not [text for text in take_messages(notebook) if "could not be drawn" in text]
    assert list(faults(notebook)) == []
