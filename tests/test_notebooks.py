"""Every notebook runs from top to bottom, as a user would run it."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_a_notebook_is_committed_without_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    kernels = pytest.importorskip("ipykernel.kernelspec")
    # This interpreter and this checkout, whichever kernels the user has installed.
    monkeypatch.setenv("JUPYTER_PATH", str(Path(kernels.install(prefix=str(tmp_path / "kernel"))).parents[1]))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep if "PYTHONPATH" in os.environ else None)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    client = nbclient.NotebookClient(notebook, timeout=1800, startup_timeout=300, kernel_name="python3")
    client.execute(cwd=str(tmp_path))
    # Kept beside whatever it wrote, for a person to look at.
    nbformat.write(notebook, tmp_path / path.name)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert outputs
    assert not [x.text for x in outputs if "could not be drawn" in x.get("text", "")]
    shown = [output["data"] for output in outputs if "data" in output]
    assert all(
        "image/png" in data for data in shown if " size " in data["text/plain"] and "Axes>" in data["text/plain"]
    )
