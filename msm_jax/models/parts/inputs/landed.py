"""The table that tells landings from discards."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from msm_jax.errors import listed
from msm_jax.models.parts.inputs.species import outside_ages
from msm_jax.models.parts.inputs.tables import ANY_YEAR, FLEET, SPECIES
from msm_jax.sheets.review import Review
from msm_jax.sheets.schema import Column, Table, optional
from msm_jax.study.definition import Data
from msm_jax.study.grids import grid, span

LANDED = Table(
    "landed",
    "The part of a fishery's catch that is landed. Without rows, all of it is. A fleet of discards has a share of 0.",
    (
        FLEET,
        ANY_YEAR,
        Column("age", "whole", "True age in years; blank for every age.", False, may_be_blank=True),
        Column("share", "number", "Share of the fish caught that are landed, by number, from 0 to 1.", highest=1),
        optional("weight", "Weight of a landed fish in kg, if it differs from that in the catch.", unit="weight"),
    ),
    key=("fleet", "year", "age"),
    across="age",
)
LANDED_BY_SPECIES = replace(LANDED, columns=(SPECIES, *LANDED.columns[1:]), key=("species", "year", "age"))


def fisheries_of(settings: Any) -> dict[str, str]:
    return {name: fleet.species for name, fleet in settings.fleets.items() if fleet.kind == "fishery"}


def check_landed(settings: Any, data: Data, review: Review, fisheries: Mapping[str, str]) -> None:
    """`fisheries` gives the species of each, by the name in the table's first column."""
    rows = data["landed"]
    owner = "fleet" if "fleet" in rows else "species"
    for row, name in rows.loc[~rows[owner].isin(list(fisheries)), owner].items():
        review.refuse("landed", f"{name} is no fishery, so it lands nothing; remove its rows.", row, owner)
    outside = outside_ages(rows[owner].map(fisheries), rows["age"], settings.species)
    data["landed"] = rows = review.leave_out("landed", rows, outside, "outside the ages")
    for row in rows.index[(rows["weight"] == 0) & (rows["share"] > 0)]:
        review.refuse("landed", "fish are landed, so their weight cannot be 0; leave it blank.", row, "weight")
    for name, species in fisheries.items():
        if species not in settings.species:
            continue
        years, ages = span(settings.years), span(settings.species[species].ages)
        blank = np.isnan(grid(rows[rows[owner] == name], "share", year=years, age=ages))
        if gaps := [f"year {years[y]} age {ages[a]}" for y, a in np.argwhere(blank & ~blank.all(axis=1)[:, None])]:
            review.refuse("landed", f"{name} has no share for {listed(gaps, 4)}; add the rows.", column="share")
        # A last year without rows is usually one whose catch is not in yet.
        elif not blank.all() and (missing := [year for year, x in zip(years[:-1], blank, strict=False) if x.all()]):
            review.warn("landed", f"{name} has no share in {listed(missing)}, and takes that of the nearest year.")
