"""Eaters gathered by their prey, so that the pairs which never meet are skipped.

A list of the pairs that do meet would skip more. On a CPU it is four times slower even than working out every pair,
since none of it is vectorised.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

# The prey are filled up to a multiple of a vector instruction's width. A remainder would double the time of a season.
LANES = 8
# What a block costs beside its pairs, counted in pairs: for each of its prey, and once.
PREY_COST, BLOCK_COST = 6, 200


class Block(NamedTuple):
    """`prey` are positions among the groups. Those that are not `real` are filler."""

    eaters: Int[np.ndarray, " eater"]
    prey: Int[np.ndarray, " prey"]
    real: Bool[np.ndarray, " prey"]


def _width(prey: np.ndarray) -> np.ndarray:
    return np.maximum(-(-prey // LANES), 1) * LANES


def _cost(eaters: np.ndarray, prey: np.ndarray) -> np.ndarray:
    return (eaters + PREY_COST) * _width(prey) + BLOCK_COST


def blocks_of(ever: Bool[np.ndarray, "eater group"]) -> list[Block]:
    """From one block for each eater, join the two whose union saves the most, until none saves anything."""
    members, eaten = [[eater] for eater in range(len(ever))], 1.0 * ever
    while len(members) > 1:
        eaters, prey = np.array([len(own) for own in members]), eaten.sum(axis=1)
        apart = _cost(eaters, prey)
        saved = np.triu(
            apart + apart[:, None] - _cost(eaters + eaters[:, None], prey + prey[:, None] - eaten @ eaten.T), 1
        )
        first, second = np.unravel_index(saved.argmax(), saved.shape)
        if saved[first, second] <= 0:
            break
        members[first] += members.pop(second)
        eaten[first] = np.maximum(eaten[first], eaten[second])
        eaten = np.delete(eaten, second, axis=0)
    blocks = []
    for own in members or [[]]:
        prey = np.flatnonzero(ever[own].any(axis=0))
        real = np.arange(int(_width(np.array(len(prey))))) < len(prey)
        blocks.append(Block(np.array(sorted(own), int), np.pad(prey, (0, len(real) - len(prey))), real))
    return blocks
