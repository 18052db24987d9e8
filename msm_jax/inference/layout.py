"""All parameters as one flat vector, `theta`, on the scale on which they are estimated.

Fixed parameters stay in the vector. Inference moves along the free ones, so fixing one compiles nothing new.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from msm_jax.study.parameters import Parameter


class Block(NamedTuple):
    """Where one parameter lies in theta."""

    name: str
    start: int
    stop: int
    shape: tuple[int, ...]
    log: bool


def unpack(blocks: Sequence[Block], theta: Any, exp: Callable[[Any], Any]) -> dict[str, Any]:
    """Natural values by name. Leading axes of theta are kept."""
    parts = {block: theta[..., block.start : block.stop].reshape(theta.shape[:-1] + block.shape) for block in blocks}
    return {block.name: exp(part) if block.log else part for block, part in parts.items()}


class Layout:
    """Each attribute that is an array has one entry for each element of theta."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        edges = np.cumsum([0, *(len(one.element_names) for one in parameters)]).tolist()
        self.blocks = tuple(Block(x.name, edges[i], edges[i + 1], x.shape, x.log) for i, x in enumerate(parameters))
        self.names = np.array([name for one in parameters for name in one.element_names], dtype=object)
        self.log = self._gather(lambda one: one.log, bool)
        self.active = self._gather(lambda one: one.active, bool)
        self.free = self.active & ~self._gather(lambda one: one.fixed, bool)
        self.random = self.free & self._gather(lambda one: one.random, bool)
        self.variance = self._gather(lambda one: one.variance, bool)
        self.phase = self._gather(lambda one: one.phase, int)
        self.lower = np.where(self.free, self.to_theta(self._gather(lambda one: one.lower)), -np.inf)
        self.upper = np.where(self.free, self.to_theta(self._gather(lambda one: one.upper)), np.inf)
        self.start = np.clip(self.to_theta(self._gather(lambda one: one.start)), self.lower, self.upper)
        self.step = np.minimum((self.upper - self.lower) / 4, np.where(self.log, 1, np.maximum(1, abs(self.start) / 4)))
        self.prior_centre = self.to_theta(self._gather(lambda one: (one.default_prior or (1.0, np.inf))[0]))
        self.prior_precision = self.free / self._gather(lambda one: (one.default_prior or (1.0, np.inf))[1]) ** 2
        for block, one in zip(self.blocks, parameters, strict=True):
            self.prior_precision[[block.start + position for position in one.priors]] = 0

    def _gather(self, field: Callable[[Parameter], Any], dtype: type = float) -> np.ndarray:
        return np.concatenate([np.zeros(0), *(one.flat(field(one)) for one in self.parameters)]).astype(dtype)

    def __len__(self) -> int:
        return len(self.names)

    def to_theta(self, natural: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.where(self.log, np.log(np.maximum(natural, 0)), natural)

    def to_natural(self, theta: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.where(self.log, np.exp(theta), theta)

    def values(self, theta: np.ndarray) -> dict[str, np.ndarray]:
        return unpack(self.blocks, np.asarray(theta), np.exp)

    def start_from(self, natural: Mapping[str, float]) -> np.ndarray:
        """The start, with free elements taken from `natural` by name wherever it has a usable value."""
        given = self.to_theta(np.array([natural.get(name, np.nan) for name in self.names], dtype=float))
        return np.clip(np.where(self.free & np.isfinite(given), given, self.start), self.lower, self.upper)
