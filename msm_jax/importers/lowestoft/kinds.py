"""Which Lowestoft file holds what, from its content, its type code and its name."""

import re
from pathlib import Path, PureWindowsPath

from msm_jax.errors import InputError, Problem, listed
from msm_jax.importers.lowestoft.files import PADDING, Lines

# Each kind of table: its code on the second line, and its usual names.
KINDS = {
    "catch": (25, ("canum", "catchn", "cn")),
    "catch_weight": (26, ("weca", "catchwt", "cw")),
    "landings": (2, ("lanum", "landn", "landingsn", "ln")),
    "landings_weight": (3, ("wela", "landwt", "landingswt", "lw")),
    "discards": (22, ("dinum", "disnum", "discn", "discardsn", "dn")),
    "discards_weight": (23, ("wedi", "discwt", "discardswt", "dw")),
    "landed_share": (None, ("landfrac", "lf")),
    "weight": (4, ("west", "stockwt", "sw")),
    "m1": (5, ("natmor", "nm")),
    "maturity": (6, ("matprop", "propmat", "mat", "mo")),
    "f_before_spawning": (7, ("fprop", "propf", "pf")),
    "m_before_spawning": (8, ("mprop", "propm", "pm")),
    "oldest_f": (9, ("fo",)),
    "last_f": (10, ("fn",)),
    "tonnes": (1, ("caton", "laton", "diton", "la")),
}
BY_CODE = {code: kind for kind, (code, _) in KINDS.items()} | {21: "tonnes", 24: "tonnes"}
BY_NAME = {name: kind for kind, (_, names) in KINDS.items() for name in names}
# SAM writes these codes on tables of any kind.
VAGUE_CODES = (1, 2)
# Codes 2 and 3 are of the whole catch where discards are not kept apart.
WHOLE = {"landings": "catch", "landings_weight": "catch_weight"}
SURVEY_NAMES = ("survey", "surveys", "fleet", "tun", "tuning", "tu")
SUFFIXES = (".dat", ".txt", ".tun", ".low", ".csv", ".idx", ".ind", "")


def _named(path: Path) -> tuple[str | None, bool]:
    """The kind that a name suggests, and whether it is sure: two letters may end a longer word by chance."""
    stem = path.stem.lower()
    words, joined = re.findall(r"[a-z]+", stem), re.sub(r"[^a-z]", "", stem)
    names = sorted(BY_NAME, key=len, reverse=True)
    sure = [x for x in names if x in words[-1:] or (len(x) > 3 and joined.endswith(x))]
    sure += [x for x in names if x in words[:1] or (len(x) > 4 and x in joined)]
    likely = sure or [x for x in names if stem.endswith(x)]
    return (BY_NAME[likely[0]] if likely else None), bool(sure)


def listed_files(path: Path) -> list[Path]:
    """The files beside it that an index file names. Any other file gives none."""
    try:
        lines = Lines(path).left
    except InputError:
        return []
    beside = {x.name.casefold(): x for x in path.parent.iterdir() if x.is_file()}
    names = [PureWindowsPath(line.text.strip(PADDING + "'")).name.casefold() for line in lines]
    found = [beside[name] for name in dict.fromkeys(names) if name in beside]
    return found if len(found) > 2 else []


def _header(path: Path) -> tuple[str | None, float | None]:
    """Whether the file is laid out as a "table" or as "surveys", and a table's type code."""
    try:
        lines = Lines(path)
        codes = lines.take("its codes").numbers
    except InputError:
        return None, None
    if codes and codes[0] > 100 and lines.at_series():
        return "surveys", None
    lines.drop_comments()
    if len(codes) > 1 and len(lines.left) > 2 and all(len(line.numbers) > 1 for line in lines.left[:2]):
        return "table", codes[1]
    return None, None


def _kind(path: Path, notes: list[str]) -> tuple[str | None, bool]:
    """The file's kind, and whether its name bears that out. A broken file goes by its name, so that it is reported."""
    (layout, code), (named, sure) = _header(path), _named(path)
    if layout == "surveys":
        return layout, True
    if layout is None:
        is_survey = path.suffix.lower() == ".tun" or path.stem.lower().endswith(SURVEY_NAMES)
        return (None if listed_files(path) else "surveys" if is_survey else named if sure else None), True
    coded = BY_CODE.get(int(code)) if code is not None and code.is_integer() else None
    if named is None:
        return coded, False
    if code in VAGUE_CODES or named in (coded, WHOLE.get(coded or "")):
        return named, True
    if not sure:
        return coded, False
    if coded and (named in WHOLE.values() or not named.startswith(("land", "discards"))):
        notes.append(f"{path.name} is read as {_words(named)}, by its name, but has the code of {_words(coded)}.")
    return named, True


def _words(kind: str) -> str:
    return kind.replace("_", " ")


def _content(path: Path) -> object:
    try:
        return [line.words for line in Lines(path).left[1:]]
    except InputError:
        return path


def find_files(source: Path, notes: list[str], problems: list[Problem]) -> tuple[dict[str, Path], list[Path]]:
    """The file of each kind, and the files left over. An index file as `source` confines the search to its list."""
    folder = source if source.is_dir() else source.parent
    beside = sorted(x for x in folder.iterdir() if x.is_file() and x.suffix.lower() in SUFFIXES and x.name[0] != ".")
    chosen = [] if source.is_dir() else listed_files(source)
    if chosen and not any(_header(path)[0] == "surveys" for path in chosen):
        chosen += [path for path in beside if _header(path)[0] == "surveys"]
    kinds = {path: _kind(path, notes) for path in chosen or beside}
    apart = any(kind == "discards" or (kind == "catch" and _header(x)[1] == 25) for x, (kind, _) in kinds.items())
    fitting: dict[str, list[Path]] = {}
    for path, (kind, named) in kinds.items():
        if kind and kind != "tonnes":
            fitting.setdefault(kind if named or apart else WHOLE.get(kind, kind), []).append(path)
    for kind, paths in fitting.items():
        if any(_content(path) != _content(paths[0]) for path in paths[1:]):
            names = f"{listed(x.name for x in paths[:-1])} and {paths[-1].name} {'all' if paths[2:] else 'both'}"
            remedy = "Which is it? Move the other out of the folder, or import the stock's index file."
            problems.append(Problem(f"{names} look like the {_words(kind)} file. {remedy}", str(folder)))
    found = {kind: paths[0] for kind, paths in fitting.items()}
    return found, [path for path in beside if path not in found.values() and path != source]
