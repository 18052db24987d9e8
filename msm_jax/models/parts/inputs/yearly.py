"""How a parameter of a fleet may change over the years: in blocks, or by deviations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from msm_jax.models.parts.inputs.deviations import Deviations, Process
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import Settings


def starts_of(blocks: Sequence[int | tuple[int, ...]]) -> list[tuple[int, ...]]:
    return [block if isinstance(block, tuple) else (block,) for block in blocks]


def _one_block_at_a_time(blocks: tuple[int | tuple[int, ...], ...]) -> tuple[int | tuple[int, ...], ...]:
    starts = [year for own in set(starts_of(blocks)) for year in set(own)]
    if len(starts) > len(set(starts)):
        raise ValueError("two blocks start in one year")
    return blocks


Blocks = Annotated[tuple[int | tuple[int, ...], ...], AfterValidator(_one_block_at_a_time)]
"""The year in which each block starts. One that comes back has a list of them."""


def block_of_year(blocks: Sequence[int | tuple[int, ...]], years: Sequence[int]) -> list[int]:
    """For each year, the first year of its block."""
    starts, first = {year: own for own in starts_of(blocks) for year in own}, dict[tuple[int, ...], int]()
    latest = [max((start for start in starts if years[0] <= start <= year), default=None) for year in years]
    return [first.setdefault(() if x is None else starts[x], year) for x, year in zip(latest, years, strict=True)]


def process_of(change: Deviations, settings: Settings, effect: str, parameter: str) -> Process:
    """The density of one parameter's deviations. `effect` is as in `random_effects`."""
    return Process.of(
        settings, [effect], f"{parameter}_sd", change.sd, form=change.form, correlation=change.correlation
    )


def deviations_of(parameter: Parameter, process: Process, years: Sequence[int]) -> Iterator[Parameter]:
    """They add to the parameter, or to its logarithm, in whatever block the year lies."""
    axes = {"year": years} | {name: labels for name, labels in parameter.axes.items() if name != "year"}
    yield process.deviations(f"{parameter.name}_deviations", axes, phase=max(parameter.phase, 3))
    yield from process.variances()


def in_blocks(parameter: Parameter, firsts: Sequence[int]) -> Parameter:
    """With a value for each block, labelled by its first year."""
    return replace(parameter, axes={"year": list(firsts), **parameter.axes}) if len(firsts) else parameter


def sampled_blocks(firsts: Sequence[int], years: Sequence[int], sampled: set[int]) -> dict[str, bool]:
    """For each block, its years in words and whether any of them was sampled."""
    spans = {first: np.array(years)[np.equal(firsts, first)] for first in dict.fromkeys(firsts)}
    return {f"{own[0]}-{own[-1]}": not sampled.isdisjoint(own) for own in spans.values()}
