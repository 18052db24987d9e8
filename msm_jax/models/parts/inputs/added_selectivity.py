"""Forms of selectivity that the user writes, and that a fleet then takes by name."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from msm_jax.study.extensions import Registry
from msm_jax.study.parameters import Parameter


class AddedForm(NamedTuple):
    curve: Callable[..., Any]
    parameters: Callable[[Sequence[int]], Iterable[Parameter]]

    def of_fleet(self, fleet: str, ages: Sequence[int]) -> list[Parameter]:
        # Like the built-in curves, these wait until the stock has its scale.
        return [replace(x, name=f"{fleet}.{x.name}", phase=max(x.phase, 2)) for x in self.parameters(ages)]


ADDED_FORMS = Registry[AddedForm]("form of selectivity")


def register_selectivity(
    name: str,
    curve: Callable[..., Any],
    parameters: Iterable[Parameter] | Callable[[Sequence[int]], Iterable[Parameter]],
) -> None:
    """Let a fleet say `selectivity = name`, with blocks and walks if it likes.

    Args:
        curve: selectivity in JAX, called as `curve(ages, *parameters)`. It returns a number of 0 or more for each age.
        parameters: its unknowns in that order, or a function that gives them from the species' ages. For the fleet
            "trawl", one declared as "peak" is called "trawl.peak".
    """
    if callable(parameters):
        ADDED_FORMS.add(name, AddedForm(curve, parameters))
    else:
        declared = tuple(parameters)
        ADDED_FORMS.add(name, AddedForm(curve, lambda ages: declared))
