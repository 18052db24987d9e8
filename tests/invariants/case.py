"""One model under one choice of options, with the runs that several invariants share."""

from functools import cached_property

import numpy as np

import msm_jax as msm

YEARS_AHEAD = 3


class Case:
    """An option is a dict of dotted settings, or a function that edits a Draft.

    breaks: invariants that these options are documented to break, each with the reason.
    """

    def __init__(self, model, breaks=None, **options):
        self.system, self.options = model.SYSTEM, options
        self.name = "-".join([model.__name__.rpartition(".")[2], *options])
        self.has_predation = not any(
            isinstance(x, dict) and self.system.no_predation.items() <= x.items() for x in options.values()
        )
        self.breaks = {**(self.system.breaks if self.has_predation else {}), **(breaks or {})}

    def __repr__(self):
        return self.name

    @cached_property
    def _solved(self):
        draft = self.system.draft()
        for option in self.options.values():
            option(draft) if callable(option) else draft.set(option)
        if "surveys" not in self.system.lacks:
            self.system.add_censuses(draft)
        return draft, draft.solve()

    @property
    def draft(self):
        """A copy to edit, with the parameters of `result`."""
        return self._solved[0].copy()

    @property
    def result(self):
        return self._solved[1]

    def setting(self, species, key, default=None):
        return self.result.study.settings["species"][species].get(key, default)

    def project(self, years=YEARS_AHEAD, **plan):
        return msm.project(self.result, years=years, draws=0, progress=False, **plan)

    @cached_property
    def forecast(self):
        return self.project()

    @cached_property
    def longer(self):
        """The study with one more year, which has the last year's F and the forecast's recruits."""
        forecast, draft = self.forecast, self.draft.a_year_longer()
        self.system.follow(draft, self.result, forecast)
        return draft.solve()

    @cached_property
    def points(self):
        return msm.reference_points(self.result, progress=False)


def spread(model, seed=0):
    """The fewest cases in which each of a model's `OPTIONS` appears.

    The first case has the first option of every group. In the others they meet at random.
    """
    rng, groups = np.random.default_rng(seed), list(model.OPTIONS.values())
    count = max(map(len, groups))
    repeated = (np.resize(list(group), count).tolist() for group in groups)
    dealt = [[first, *rng.permutation(others).tolist()] for first, *others in repeated]
    return [
        Case(model, **{name: group[name] for name, group in zip(names, groups, strict=True) if group[name]})
        for names in zip(*dealt, strict=True)
    ]
