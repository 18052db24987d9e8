"""A study written back to files."""

from pathlib import Path

import tomli_w

from msm_jax.errors import InputError, Problem
from msm_jax.study.study import Study


def refuse_occupied(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(Problem("this already exists; name a new or empty folder.", str(path)))


def write_study(study: Study, path: Path) -> Path:
    refuse_occupied(path)
    path.mkdir(parents=True, exist_ok=True)
    (path / "study.toml").write_text(tomli_w.dumps(study.settings), encoding="utf-8")
    for name, frame in study.tables.items():
        frame.to_csv(path / f"{name}.csv", index=False, lineterminator="\n")
    return path
