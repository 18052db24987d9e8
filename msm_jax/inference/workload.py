"""How much work a study is, for the choice of a device."""

import math
from contextlib import AbstractContextManager
from functools import partial

import jax
import numpy as np

from msm_jax.models.base import Setup, build
from msm_jax.runtime.device_choice import Choice, Work, using_device
from msm_jax.study.study import Study


def model_size(study: Study) -> int:
    return size_of(build(study))


def size_of(setup: Setup) -> int:
    """The numbers that one evaluation reads and reports: data, parameters and outputs."""
    shapes = [*map(np.shape, jax.tree.leaves(setup.model)), *(x.shape for x in setup.parameters)]
    shapes += [x.shape for x in setup.outputs]
    return sum(map(math.prod, shapes))


def device_for(
    study: Study, device: str, progress: bool, count: int = 1, kind: str = "fit"
) -> AbstractContextManager[Choice]:
    """Compute on the `device` of this name. "auto" chooses for `count` runs of the study that advance together."""
    return using_device(device, Work(partial(model_size, study), count, kind), progress)
