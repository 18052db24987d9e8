"""However a run ends, its folder holds one whole result and every file of the user's."""

import json
import os
import signal
import subprocess
import sys
import threading
from itertools import count
from pathlib import Path

import pytest

from msm_jax import InputError
from msm_jax.results.folders import MANIFEST, WORK, check_destination, recover, replacing

OLD = {"summary.json": "old", "annual.csv": "old", "runs/1/only_old.csv": "old"}
NEW = {"summary.json": "new", "annual.csv": "new", "runs/2/only_new.csv": "new"}
MINE = {"notes.txt": "mine", "runs/1/plot.png": "mine"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def save(folder, files):
    with replacing(folder) as scratch:
        put(scratch, files)


def held(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    save(tmp_path / "out", OLD)
    put(tmp_path / "out", MINE)
    return tmp_path / "out"


def test_a_new_result_replaces_the_old_and_nothing_else(out):
    save(out, NEW)
    assert held(out) == NEW | MINE
    assert os.listdir(out.parent) == ["out"]


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), RuntimeError(), OSError(28, "No space left on device")])
def test_a_failure_while_writing_changes_nothing(out, failure):
    for folder in (out, out.parent / "a" / "b"):
        with pytest.raises((type(failure), InputError)), replacing(folder) as scratch:
            put(scratch, NEW)
            raise failure
    assert held(out) == OLD | MINE
    assert os.listdir(out.parent) == ["out"]


def test_a_failure_at_any_move_changes_nothing(out, monkeypatch):
    move = os.replace
    for step in count():
        calls = count()

        def failing(source, target, calls=calls, step=step):
            if next(calls) == step:
                raise PermissionError(13, "The file is open in another program")
            move(source, target)

        monkeypatch.setattr(os, "replace", failing)
        try:
            save(out, NEW)
            break
        except InputError as refusal:
            assert "earlier result is kept" in str(refusal)
            assert held(out) == OLD | MINE
    assert step > len(OLD) + len(NEW)
    assert held(out) == NEW | MINE


STOPPED = """
import itertools, json, os, pathlib, sys
from msm_jax.results.folders import replacing
calls, move = itertools.count(), os.replace
def stopping(source, target):
    if next(calls) == int(sys.argv[2]):
        os.kill(os.getpid(), int(sys.argv[3]))
    move(source, target)
os.replace = stopping
with replacing(pathlib.Path(sys.argv[1])) as scratch:
    for name, text in json.loads(sys.argv[4]).items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).write_text(text)
"""


def stopped_at(step, kind, folder):
    return subprocess.run(
        [sys.executable, "-c", STOPPED, folder, str(step), str(kind.value), json.dumps(NEW)]
    ).returncode


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_killed_at_any_move_never_mixes_results_and_is_undone(out):
    for step in count():
        if stopped_at(step, signal.SIGKILL, out) == 0:
            break
        seen = {name: text for name, text in held(out).items() if not name.startswith(WORK)}
        assert not {"old", "new"} <= set(seen.values())
        assert "summary.json" not in seen or seen in (OLD | MINE, NEW | MINE)
        recover(out)
        assert held(out) == OLD | MINE
    assert step > len(OLD) + len(NEW)
    assert held(out) == NEW | MINE


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_request_to_stop_waits_for_the_last_moves(out):
    assert stopped_at(2, signal.SIGTERM, out) == -signal.SIGTERM
    assert held(out) == NEW | MINE


def test_what_a_killed_first_run_left_does_not_block_the_next(tmp_path):
    put(tmp_path, {f"{WORK}/new/annual.csv": "half", ".DS_Store": ""})
    save(tmp_path, NEW)
    assert held(tmp_path) == NEW | {".DS_Store": ""}


def test_the_working_directory_stays_in_place(out, monkeypatch):
    monkeypatch.chdir(out)
    save(Path(), NEW)
    assert held(Path()) == NEW | MINE
    assert Path.cwd() == out


@pytest.mark.parametrize("target", ["out", "not_yet"])
def test_a_link_to_a_folder_stays_a_link(out, target):
    (link := out.parent / "link").symlink_to(target)
    save(link, NEW)
    assert link.is_symlink()
    assert NEW.items() <= held(out.parent / target).items()


def test_nothing_is_written_or_removed_through_a_link_or_a_path_in_the_manifest(out):
    put(elsewhere := out.parent / "elsewhere", {"catch.csv": "data"})
    (out / "annual.csv").unlink()
    (out / "annual.csv").symlink_to(elsewhere / "catch.csv")
    (out / "data").symlink_to(elsewhere)
    names = [*OLD, "../elsewhere/catch.csv", str(elsewhere / "catch.csv"), "data/catch.csv"]
    (out / MANIFEST).write_text(json.dumps({"files": names}))
    save(out, NEW)
    assert held(elsewhere) == {"catch.csv": "data"}


def test_a_users_file_with_the_name_of_a_new_one_is_kept(out):
    put(out, {"report.html": "mine"})
    with pytest.warns(UserWarning, match="is now report.yours.html"):
        save(out, NEW | {"report.html": "new"})
    assert held(out) == NEW | MINE | {"report.html": "new", "report.yours.html": "mine"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks")
def test_two_runs_take_turns(out):
    with replacing(out) as scratch:
        (second := threading.Thread(target=save, args=(out, NEW))).start()
        second.join(0.2)
        put(scratch, {"summary.json": "first", "first.csv": "first"})
    second.join()
    assert held(out) == NEW | MINE


def test_folders_that_are_not_ours_are_refused(out, tmp_path):
    put(tmp_path, {"papers/summary.json": "{}", "book/study.xlsx": "", "file": "", "out/study.toml": ""})
    (tmp_path / "loop").symlink_to("loop")
    for name in ("papers", "book", "file", "file/below", "loop", "out", "x" * 300 + "/../papers"):
        with pytest.raises(InputError):
            check_destination(tmp_path / name)
