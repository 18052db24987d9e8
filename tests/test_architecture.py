"""The rules of docs/architecture.md that import-linter cannot check."""

import ast
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import msm_jax

# A named tuple's methods and os._exit are public, whatever they look like.
PUBLIC = {"_replace", "_asdict", "_fields", "_make", "_exit"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC


def foreign_private_names(root):
    """Underscore names that a folder imports, or reads or passes though nothing in that folder defines them."""
    defined, used = defaultdict(set), []
    for path in root.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.FunctionDef(name=name) | ast.arg(arg=name) | ast.Name(id=name, ctx=ast.Store()):
                    defined[path.parent].add(name)
                case ast.Attribute(attr=name, value=ast.Name(id="self"), ctx=ast.Store()):
                    defined[path.parent].add(name)
                case ast.Attribute(attr=name) | ast.keyword(arg=str(name)) | ast.alias(name=name):
                    used.append((path, name))
    return sorted(
        {f"{path.name}: {name}" for path, name in used if is_private(name) and name not in defined[path.parent]}
    )


def test_no_package_reads_anothers_underscore_names():
    assert foreign_private_names(Path(msm_jax.__file__).parent) == []


def test_such_a_reading_is_noticed(tmp_path):
    (tmp_path / "one").mkdir()
    (tmp_path / "one" / "owner.py").write_text("def _own(): ...\nowner._own()")
    (tmp_path / "reader.py").write_text("from one.owner import _own\nstudy._data")
    assert foreign_private_names(tmp_path) == ["reader.py: _data", "reader.py: _own"]


def test_check_imports_no_jax_for_any_example():
    script = """
import sys
from msm_jax.cli import main
from msm_jax.examples import example_folders
for name in example_folders():
    try:
        main(["check", name])
    except SystemExit as end:
        assert not end.code, name
print("imported:", sorted({"jax", "jaxlib", "matplotlib"} & set(sys.modules)))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines()[-1] == "imported: []"
