"""Run the notebooks and save them with their outputs. It needs the dev extra.

python scripts/run_notebooks.py                            # all of them
python scripts/run_notebooks.py notebooks/cape_hake.ipynb  # or some
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
DEBRIS = {
    "a path of the machine": r"(?<![\w.<])/(tmp|home|Users|root|usr|opt|var|private|work)/|\b[A-Z]:\\",
    "a progress bar": r"[\r\x1b\u2501\u2588]|\dit/s",
    "a library's warning": r"\b[A-Z]\w+Warning\b",
    "an object's address": r" at 0x[0-9a-f]+",
}


def executed(path: Path, folder: Path) -> Any:
    """The notebook, run in `folder` by this interpreter on this checkout, whichever kernels the user has installed."""
    import nbformat
    from ipykernel.kernelspec import write_kernel_spec
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient

    kernels = folder / "kernels"
    write_kernel_spec(kernels / "checkout")
    specs = KernelSpecManager(kernel_dirs=[str(kernels)])
    manager = AsyncKernelManager(kernel_name="checkout", kernel_spec_manager=specs)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    options = {"timeout": 1800, "startup_timeout": 300, "record_timing": False, "coalesce_streams": True}
    NotebookClient(notebook, manager, **options).execute(cwd=str(folder), env=environment, cleanup_kc=True)
    notebook.metadata = nbformat.from_dict(METADATA)
    return notebook


def take_messages(notebook: Any) -> list[str]:
    """Remove and return what went to stderr. It tells of the libraries installed, and not of the analysis."""
    messages = []
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        messages += [output.text for output in cell.outputs if output.get("name") == "stderr"]
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return messages


def _output_faults(output: Mapping[str, Any]) -> Iterator[str]:
    data = output.get("data", {})
    if output["output_type"] == "error" or output.get("name") == "stderr":
        yield "an error or a warning"
    if any("widget" in kind for kind in data):
        yield "a progress bar"
    if "Axes>" in "".join(data.get("text/plain", "")) and "image/png" not in data:
        yield "a figure that was not drawn"
    text = "".join("".join(x) for x in (output.get("text", ""), data.get("text/plain", ""), data.get("text/html", "")))
    yield from (fault for fault, pattern in DEBRIS.items() if re.search(pattern, text))


def faults(notebook: Mapping[str, Any]) -> Iterator[str]:
    """Whatever makes a notebook unfit to be read without running it."""
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    if [cell["execution_count"] for cell in code] != list(range(1, len(code) + 1)):
        yield "its cells were not run once each, from top to bottom"
    if not any(cell["outputs"] for cell in code):
        yield "it has no outputs"
    for number, cell in enumerate(code, 1):
        yield from (f"cell {number} shows {fault}" for output in cell["outputs"] for fault in _output_faults(output))


def main(paths: list[Path]) -> None:
    import nbformat

    refused = []
    for path in paths:
        with tempfile.TemporaryDirectory() as folder:
            notebook = executed(path, Path(folder))
        for message in take_messages(notebook):
            print(f"Left out of {path.name}: {message.strip()}", file=sys.stderr)
        if found := list(faults(notebook)):
            refused.append(f"{path.name} was not saved: {'; '.join(found)}.")
        else:
            nbformat.write(notebook, path)
            print(f"Saved {path.name}, {path.stat().st_size / 1e6:.1f} MB", flush=True)
    if refused:
        sys.exit("\n".join(refused))


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or NOTEBOOKS)
