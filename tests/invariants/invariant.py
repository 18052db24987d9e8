"""Turns a check of one case into a test of every case. None is skipped."""

import pytest

import msm_jax as msm
from tests.invariants.cases import EVERY, FIRST


def _unfished(case):
    case.system.stop_fishing(draft := case.draft)
    return draft.study()


def _with(changes):
    return lambda case: case.result.study.replace(changes)


# For what a model may lack: how to ask for it, and the name that the refusal must hold.
REFUSALS = {
    "forecast": (lambda case: case.project(), "{model}"),
    "peels": (lambda case: msm.retro(case.result, peels=1), "{model}"),
    "ages": (_with({"species.cod.ages": [1, 5]}), "ages"),
    "surveys": (_with({"fleets.acoustic": {"species": "cod", "kind": "survey"}}), "fleets"),
    "fisheries": (_with({"fleets.nets": {"species": "cod", "kind": "fishery"}}), "fleets"),
    "no fishing": (_unfished, "catch"),
}


def invariant(*needs, quick=FIRST, slow=EVERY):
    """A model that lacks one of `needs` must refuse it by name. A case that `breaks` the check must fail it."""

    def decorate(check):
        name = check.__name__.removeprefix("test_")

        def marks(case):
            if name in case.breaks:
                yield pytest.mark.xfail(reason=case.breaks[name], raises=AssertionError, strict=True)
            if case not in quick:
                yield pytest.mark.slow

        cases = [pytest.param(x, id=x.name, marks=list(marks(x))) for x in dict.fromkeys([*quick, *slow])]

        @pytest.mark.parametrize("case", cases)
        def test(case):
            own = {need: (_with(changes), named) for need, (changes, named) in case.system.refusals.items()}
            lacking = [(REFUSALS | own)[need] for need in needs if need in case.system.lacks]
            for ask, named in lacking:
                with pytest.raises(msm.InputError, match=named.format(model=case.result.study.model)):
                    ask(case)
            if not lacking:
                check(case)

        return test

    return decorate
