"""Reference points by name for a plan or a rule, worked out if the result does not hold them yet."""

from msm_jax.analysis.advice.reference_points import reference_points
from msm_jax.result import Result
from msm_jax.results.named_points import Measure, PointValue, is_at_hand, point_name, point_value


class PointFinder:
    """One serves all the names of a plan, so that the equilibria are found once. `result` is left as it is."""

    def __init__(self, result: Result) -> None:
        self._results = [result]

    def __call__(self, species: str, name: str, measure: Measure | None = None) -> PointValue:
        given, wanted = self._results[0], point_name(name)
        if wanted is None:
            return point_value(given, species, name, measure)
        holder = next((result for result in self._results if is_at_hand(result, species, wanted)), None)
        if holder is None:
            self._results.append(holder := reference_points(given, spr=wanted.spr or 0.4, progress=False))
        return point_value(holder, species, name, measure)
