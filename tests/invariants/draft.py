"""A study that can still be edited, and that is solved at known parameters instead of being fitted."""

import copy
import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import msm_jax as msm
from msm_jax.sheets.keys import with_changes
from tests.models.msvpa.systems import YEARS

LAST = YEARS[-1]


def noise(name, size=None):
    """Standard normal, and the same for one name wherever it is asked for."""
    return np.random.default_rng(zlib.crc32(name.encode())).standard_normal(size)


def by_year(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


@dataclass
class Draft:
    """`values` holds parameters by the names of parameters.csv. Any other is scattered about its start."""

    settings: dict
    tables: dict
    values: dict = field(default_factory=dict)

    def copy(self):
        return copy.deepcopy(self)

    def set(self, changes):
        self.settings = with_changes(self.settings, changes)
        return self

    def add(self, table, rows):
        self.tables[table] = pd.concat([self.tables.get(table), rows], ignore_index=True)

    def study(self, free=()):
        """The study with every parameter fixed, but for the arrays named in `free`."""
        held = {}
        for parameter in msm.Study(self.settings, self.tables).parameters:
            names = parameter.element_names
            start, lower, upper, fixed = (
                parameter.flat(x) for x in (parameter.start, parameter.lower, parameter.upper, parameter.fixed)
            )
            moved = 0.1 * np.array([noise(name) for name in names])
            scattered = np.clip(start * np.exp(moved) if parameter.log else start + moved, lower, upper)
            for name, value in zip(names, np.where(fixed, start, scattered), strict=True):
                self.values.setdefault(name, float(value))
            if names and parameter.name not in free:
                held[parameter.name] = {"fixed": [self.values[name] for name in names]}
        return msm.Study(self.settings | {"parameters": held}, self.tables)

    def solve(self, free=()):
        result = msm.fit(self.study(free), progress=False)
        assert result.converged, result.warnings
        return result

    def a_year_longer(self):
        """With one more year, in which all but the stomachs is as in the last."""
        longer = self.copy().set({"years": [YEARS[0], LAST + 1]})
        for name, table in self.tables.items():
            if "year" in table and name not in ("diet", "diet_by_length"):
                longer.add(name, table[table["year"].isin([LAST])].assign(year=LAST + 1))
        longer.values |= {x.replace(str(LAST), str(LAST + 1)): value for x, value in self.values.items()}
        return longer
