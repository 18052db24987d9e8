"""Reference points by name for a plan or a rule, worked out if the result does not hold them yet."""

from typing import Any

from msm_jax.analysis.advice.reference_points import reference_points
from msm_jax.result import Result
from msm_jax.results.named_points import STOCHASTIC, Measure, PointValue, is_at_hand, point_name, point_value

KEPT = ("spr", "floor", "prices", "max_f", "max_annual_f", "segmented", "breakpoints")
CHOICES = ("average_years", "recruits", "recruit_years")


class PointFinder:
    """One serves all the names of a plan, so that the equilibria are found once. `result` is left as it is.

    `choices` are options of `reference_points`, for a result that has no points yet.
    """

    def __init__(self, result: Result, **choices: Any) -> None:
        self._given, self._choices = result, choices
        self._worked_out: dict[bool, list[Result]] = {False: [], True: []}

    def __call__(self, species: str, name: str, measure: Measure | None = None) -> PointValue:
        given, wanted = self._given, point_name(name)
        if wanted is None:
            return point_value(given, species, name, measure)
        # A run for one name must not change what another means, as a stochastic one would change Fmsy.
        stochastic, sampled = any(row in STOCHASTIC for row in wanted.rows[-1:]), "posterior" in given.groups
        holders = [given, *self._worked_out[stochastic]]
        holder = next((result for result in holders if is_at_hand(result, species, wanted)), None)
        if holder is None:
            # The new points rest on the same choices as those that the result has.
            earlier = given.summary.get("analyses", {}).get("reference_points", self._choices)
            options = {key: earlier[key] for key in (*KEPT, *CHOICES) if earlier.get(key) is not None}
            options |= {"spr": wanted.spr} if wanted.spr else {}
            holder = reference_points(given, **options, stochastic=stochastic, intervals=sampled, progress=False)
            self._worked_out[stochastic].append(holder)
        return point_value(holder, species, name, measure)
