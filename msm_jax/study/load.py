"""Finding and reading a study's files."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msm_jax.errors import InputError, Problem, suggest
from msm_jax.examples import example_folders
from msm_jax.study.cells import read_csv, read_text
from msm_jax.study.review import SETTINGS, Review
from msm_jax.study.study import Study
from msm_jax.study.validation import with_changes


def _locate(source: str | Path) -> Path:
    path, examples = Path(source), example_folders()
    if path.name == "study.toml" and path.is_file():
        return path.parent
    if (path / "study.toml").is_file():
        return path
    if str(source) in examples:
        return examples[str(source)]
    if path.exists():
        raise InputError(Problem("a study is a folder that holds study.toml, and this is not one.", str(path)))
    raise InputError(Problem(f"no such folder or example. {suggest(str(source), examples)}", str(source)))


def load(source: str | Path, settings: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study: a folder, or the name of a bundled example.

    `settings` changes dotted keys first, as in `{"predation.suitability": "none"}`.
    """
    folder = _locate(source)
    toml = folder / "study.toml"
    try:
        given = tomllib.loads(read_text(toml))
    except tomllib.TOMLDecodeError as failure:
        raise InputError(Problem(f"this is not valid TOML: {failure}.", str(toml))) from None
    paths = {path.stem.lower(): path for path in sorted(folder.glob("*.csv"))}
    review = Review({SETTINGS: str(toml)} | {name: str(path) for name, path in paths.items()})
    tables = {}
    for name, path in paths.items():
        try:
            tables[name] = read_csv(path)
        except InputError as failure:
            review.problems += failure.problems
    review.stop_on_problems()
    return Study(with_changes(given, settings or {}), tables, _review=review)


def as_study(source: Study | str | Path) -> Study:
    return source if isinstance(source, Study) else load(source)
