"""Every name, argument and flag of a release still stands. `released/` holds what surface.py printed on each."""

import json
import re
from importlib import import_module
from pathlib import Path

import pytest

from tests.promises import surface

HERE = Path(__file__).parent
each_release = pytest.mark.parametrize("path", sorted(HERE.glob("released/*.json")), ids=lambda path: path.stem)


def broken_calls(released, now):
    for name, before in released.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        after, known = now[name], {argument[0] for argument in before}
        for place, (argument, kind, default) in enumerate(before):
            places = [at for at, one in enumerate(after) if one[0] == argument]
            if not places or (kind != "keyword_only" and [places[0], after[places[0]][1]] != [place, kind]):
                yield f"{name} has lost or moved {argument}"
            elif default not in ("required", after[places[0]][2]):
                yield f"{name} has another default for {argument}"
        for argument, kind, default in after:
            if before and argument not in known and default == "required" and not kind.startswith("var_"):
                yield f"{name} now needs {argument}"


@each_release
def test_released_calls_still_bind(path):
    assert list(broken_calls(json.loads(path.read_text())["calls"], surface.calls())) == []


@pytest.mark.parametrize(
    "after",
    [
        [["b", "positional_or_keyword", "1"], ["a", "positional_or_keyword", "1"]],
        [["a", "keyword_only", "1"]],
        [["a", "positional_or_keyword", "2"]],
        [["a", "positional_or_keyword", "1"], ["b", "keyword_only", "required"]],
    ],
    ids=["moved", "keyword only", "another default", "newly required"],
)
def test_a_broken_call_is_noticed(after):
    assert len(list(broken_calls({"f": [["a", "positional_or_keyword", "1"]]}, {"f": after}))) == 1


@each_release
def test_released_verbs_keep_their_flags_and_defaults(path):
    now = surface.verbs()
    for verb, before in json.loads(path.read_text())["verbs"].items():
        assert set(before) <= set(now[verb]), verb
        optional = {flag: default for flag, default in before.items() if default != "required"}
        assert {flag: now[verb][flag] for flag in optional} == optional, verb
        assert {flag for flag, default in now[verb].items() if default == "required"} <= set(before), verb


@pytest.mark.parametrize("module", ["msm_jax", "msm_jax.equations", "msm_jax.extending"])
def test_the_api_page_lists_every_public_name(module):
    listed = set(re.findall(r"`(\w+)[`(]", (HERE.parents[1] / "docs" / "api.md").read_text(encoding="utf-8")))
    assert set(import_module(module).__all__) - listed == set()
