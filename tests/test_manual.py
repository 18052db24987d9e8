"""What the manual points to exists: its links, files, commands and options. And it leaves out no key."""

import json
import re
import shlex
from pathlib import Path
from typing import get_args

import pytest
import typer
from pydantic import BaseModel

import msm_jax as msm
from msm_jax.cli import make_app
from msm_jax.examples import example_folders

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("notebooks/*.ipynb"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def text_of(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".md":
        return text
    return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")


def prose_of(page):
    return re.sub(r"(?s)```.*?```", "", text_of(page))


def anchors(page):
    return {re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in re.findall(r"(?m)^#+ (.*)", prose_of(page))}


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@each_page
def test_the_files_that_are_named_exist(page):
    named = re.findall(r"(?<![\w/.-])(?:tests|scripts|benchmarks|msm_jax)/[\w/.]*\w", text_of(page))
    assert [name for name in named if not (ROOT / name).exists() and name != "benchmarks/out"] == []


@pytest.fixture(scope="module")
def options():
    root = typer.main.get_command(make_app())
    verbs = {"": root, **root.commands}
    return {name: {"--help"}.union(*(x.opts + x.secondary_opts for x in verb.params)) for name, verb in verbs.items()}


@each_page
def test_commands_have_their_options(page, options):
    for line in re.findall(r"(?m)(?:^ *|`|&& )msm-jax ([^`#\n]*)", text_of(page)):
        words = shlex.split(line)
        verb = next((word for word in words if word in options), "")
        assert verb or words[0] in options[""], line
        assert {word for word in words if word.startswith("--")} <= options[verb] | options[""], line


@pytest.mark.parametrize("page", [x for x in PAGES if x.stem != "performance"], ids=lambda page: page.stem)
def test_options_that_are_named_alone_exist(page, options):
    assert set(re.findall(r"`(--[a-z-]+)", prose_of(page))) <= set().union(*options.values())


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return set(kind.model_fields).union(*(keys_of(field.annotation) for field in kind.model_fields.values()))
    return set().union(*map(keys_of, get_args(kind)))


@pytest.mark.parametrize("example", sorted(example_folders()))
def test_every_key_table_and_column_of_a_model_is_in_the_manual(example):
    study = msm.load(example)
    pages = (f"models/{study.model}", "study-reference", "extending")
    text = "".join(text_of(ROOT / "docs" / f"{page}.md") for page in pages)
    if "(catch_at_age.md#" in text:
        text += text_of(ROOT / "docs" / "models" / "catch_at_age.md")
    columns = {column.name for table in study.schema.values() for column in table.columns}
    assert (keys_of(type(study.checked)) | set(study.schema) | columns) - set(re.findall(r"\w+", text)) == set()
