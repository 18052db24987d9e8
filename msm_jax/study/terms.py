"""Likelihood terms that the user writes, and that a study takes up under `[terms.NAME]`."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from msm_jax.errors import suggest
from msm_jax.sheets.review import SETTINGS, Review
from msm_jax.study.extensions import HOW_TO_LOAD, Registry
from msm_jax.study.parameters import Parameter
from msm_jax.study.settings import TermSettings


class TermDefinition(NamedTuple):
    function: Callable[..., Any]
    parameters: tuple[Parameter, ...]


TERMS = Registry[TermDefinition]("term")


def register_term(name: str, function: Callable[..., Any], parameters: Iterable[Parameter] = ()) -> None:
    """Let a study add `function` to its objective, with a section `[terms.name]`.

    Args:
        function: a negative log-likelihood in JAX, called as `function(parameters, quantities, **section)`. The first
            two are dicts of arrays by name. If the section names a `quantity`, that argument holds its values. A term
            that returns one number for each of them loses the later years' in a peel.
        parameters: unknowns of the term's own. One declared as "rate" is called "name.rate".
    """
    TERMS.add(name, TermDefinition(function, tuple(replace(x, name=f"{name}.{x.name}") for x in parameters)))


def term_parameters(terms: Mapping[str, TermSettings], review: Review) -> Iterator[Parameter]:
    """The unknowns of a study's terms, each of which must be known and must take the keys that it is given."""
    for name, section in terms.items():
        if (term := TERMS.find(name)) is None:
            review.refuse(SETTINGS, f"terms.{name}: no such term. {suggest(name, TERMS.names())} {HOW_TO_LOAD}")
            continue
        try:
            inspect.signature(term.function).bind({}, {}, **section.model_dump(exclude_none=True))
        except TypeError as mismatch:
            review.refuse(SETTINGS, f"terms.{name}: its function does not take these keys ({mismatch}).")
        yield from term.parameters
