"""Several stocks as one study of several species, over the years that they share."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from msm_jax.errors import InputError, Problem, listed

STOCK = "stock"
# The name of a catchability that is held at 1, in whichever stock.
ABSOLUTE = "absolute"
# Folders that say nothing of the stock inside them.
PLAIN_NAMES = ("data", "input", "inputs", "lowestoft", "other", "shared", "")


class Part(NamedTuple):
    """A study that is yet to be checked. That of one stock calls its species STOCK."""

    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    losses: Sequence[Problem] = ()


def folder_name(source: Path) -> str:
    folder = (source if source.is_dir() else source.parent).resolve()
    names = (re.sub(r"\W+", "_", x.name).strip("_") for x in (folder, *folder.parents))
    return next((name for name in names if name.lower() not in PLAIN_NAMES), STOCK)


def species_names(sources: Sequence[Path]) -> list[str]:
    """Those of the folders, or of the index files where stocks share a folder."""
    if len({source.resolve() for source in sources}) < len(sources):
        raise InputError("The same stock is given twice. Name each folder once.")
    names = [folder_name(source) for source in sources]
    shared = [[x.casefold() for x in names].count(name.casefold()) > 1 for name in names]
    for i in (i for i, source in enumerate(sources) if shared[i]):
        names[i] += f"_{i + 1}" if sources[i].is_dir() else "_" + re.sub(r"\W+", "_", sources[i].stem)
    return names


def _own_groups(section: Any, species: str) -> Any:
    """Groups of ages that share a parameter by name must not share it with another stock's."""
    if isinstance(section, list):
        return [_own_groups(x, species) for x in section]
    if not isinstance(section, Mapping):
        return section
    named = {"name": f"{species}_{section['name']}"} if section.get("name", ABSOLUTE) != ABSOLUTE else {}
    return {key: _own_groups(value, species) for key, value in section.items()} | named


def _fleets_seen(part: Part, first: int, last: int) -> set[str]:
    rows = (x for x in part.tables.values() if "fleet" in x and {"value", "catch"} & set(x))
    return {name for table in rows for name in table.loc[table["year"].between(first, last), "fleet"]}


def joined(parts: Mapping[str, Part]) -> Part:
    """The rows of the other years stay in the tables, for whoever widens the study."""
    spans = {name: part.settings["years"] for name, part in parts.items()}
    first, last = max(x[0] for x in spans.values()), min(x[1] for x in spans.values())
    if first >= last:
        held = listed(f"{name} has {x[0]}-{x[1]}" for name, x in spans.items())
        raise InputError(f"These stocks share no run of years, and so cannot be one study: {held}.")
    settings = {**next(iter(parts.values())).settings, "species": {}, "fleets": {}, "years": [first, last]}
    tables, told, notes = dict[str, list[pd.DataFrame]](), dict[str, list[str]](), list[str]()
    for name, part in parts.items():
        own, seen = part.settings.get("fleets", {}), _fleets_seen(part, first, last)
        fleets = {fleet: f"{name}_{fleet}" for fleet in own if fleet in seen}
        cuts = [f"{fleet} has no value in {first}-{last}, and is left out." for fleet in own if fleet not in seen]
        if list(spans[name]) != [first, last]:
            cuts.append(f"Of its years {spans[name][0]}-{spans[name][1]}, the stocks share only {first}-{last}.")
        settings["species"][name] = _own_groups(part.settings["species"][STOCK], name)
        settings["fleets"] |= {new: _own_groups(own[old], name) | {"species": name} for old, new in fleets.items()}
        if "parameters" in part.settings:
            settings["parameters"] = settings.get("parameters", {}) | part.settings["parameters"]
        for table, rows in part.tables.items():
            rows = rows.assign(species=name) if "species" in rows else rows
            rows = rows.assign(fleet=rows["fleet"].map(fleets)).dropna(subset="fleet") if "fleet" in rows else rows
            tables.setdefault(table, []).append(rows)
        for kind, text in [*part.settings["provenance"].items(), *(("assumed", cut) for cut in cuts)]:
            told.setdefault(kind, []).append(f"{name}: {text}")
        notes += [f"{name}: {note}" for note in (*part.notes, *cuts)]
    settings["title"] = f"{settings['title'].partition(' of ')[0]} of {listed(parts)}"
    settings["provenance"] = {kind: " ".join(texts) for kind, texts in told.items()}
    notes.append("The files hold no diets, so no species eats another until you add them.")
    whole = {name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()}
    losses = [loss for part in parts.values() for loss in part.losses]
    return Part(settings, {name: rows for name, rows in whole.items() if len(rows)}, notes, losses)
