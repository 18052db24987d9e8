"""An assessment's study with more years, and the same study without predation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from msm_jax.analysis.diagnostics.peeling import declares, with_terms_anchored
from msm_jax.study.study import Study

# Each key of `[predation]` by which some model switches it off.
SWITCHES = {"suitability": "none", "enabled": False}


def _switches(study: Study) -> dict[str, Any]:
    """The changes that would switch this study's predation off; none if it has none."""
    predation = getattr(study.checked, "predation", None)
    return {f"predation.{key}": off for key, off in SWITCHES.items() if getattr(predation, key, off) != off}


def has_predation(study: Study) -> bool:
    return bool(_switches(study))


def without_predation(study: Study) -> Study:
    """As the model's own switch leaves it. M1 is not raised, so the deaths that predators cause are missing."""
    given = study.checked.parameters
    alone = study.replace({"parameters": None, **_switches(study)})
    kept = {key: one.model_dump(exclude_none=True) for key, one in given.items() if declares(alone, key)}
    return alone.replace({"parameters": kept}) if kept else alone


def _by_element(study: Study) -> dict[str, Any]:
    """`[parameters]`, with values that are listed by year given to each element. The new years are then free."""
    yearly = {one.name: one.element_names for one in study.parameters if "year" in one.axes}
    entries: dict[str, dict[str, Any]] = {}
    for key, one in sorted(study.checked.parameters.items(), key=lambda pair: "[" in pair[0]):
        entry = one.model_dump(exclude_none=True)
        lists = {part: entry.pop(part) for part in ("start", "fixed") if key in yearly and np.ndim(entry.get(part))}
        if entry:
            entries[key] = entries.get(key, {}) | entry
        for part, values in lists.items():
            for name, value in zip(yearly[key], np.broadcast_to(values, len(yearly[key])).tolist(), strict=True):
                entries.setdefault(name, {})[part] = value
    return entries


def _within_years(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows past the study's last year were left out of the fit, and the truth has a future of its own."""
    return rows[(rows["year"] <= study.years[-1]).fillna(True).to_numpy(bool)] if "year" in rows else rows


def with_rows(study: Study, added: Mapping[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The tables that gain these rows."""
    return {
        x: pd.concat([_within_years(study, study.tables[x]), *rows], ignore_index=True) for x, rows in added.items()
    }


def held_rows(study: Study, years: list[int], renewed: Mapping[str, pd.Series]) -> dict[str, list[pd.DataFrame]]:
    """The last year's inputs, such as weights, for each of `years`. `renewed` marks rows that the truth supplies."""
    held: dict[str, list[pd.DataFrame]] = {}
    for name, rows in study.tables.items():
        if "year" in rows:
            final = (rows["year"] == study.years[-1]).fillna(False) & ~renewed.get(name, np.False_)
            held[name] = [] if study.schema[name].observations else [rows[final].assign(year=year) for year in years]
    return held


def longer(study: Study, last_year: int, tables: Mapping[str, pd.DataFrame]) -> Study:
    """The study up to `last_year`, with tables that reach it."""
    changes: dict[str, Any] = {"years": [study.years[0], last_year], "parameters": _by_element(study) or None}
    diet, predation = study.data.get("diet"), getattr(study.checked, "predation", None)
    every_year = getattr(predation, "unsampled_years", "skip") != "skip"
    if (
        diet is not None
        and (every_year or diet["year"].isna().any())
        and getattr(predation, "diet_years", True) is None
    ):
        # Stomachs without a year would otherwise come to stand for the new years too.
        changes["predation.diet_years"] = list(study.checked.years)
    return with_terms_anchored(study).replace(changes, tables=tables)
