"""The posterior's draws."""

from matplotlib.figure import Figure

from msm_jax.report.panels import Panel
from msm_jax.report.style import PALETTE, small_multiples
from msm_jax.results.result import Result

MOST_SHOWN = 12


def posteriors(result: Result) -> Figure:
    """Single parameters, and the middle element of each derived array."""
    shown = {}
    for name, draws in result.posterior.items():
        middle = {dim: draws[dim].values[draws.sizes[dim] // 2] for dim in draws.dims[2:]}
        if not middle or name in ("ssb", "m2_at_age", "suitability"):
            shown[f"{name} {', '.join(map(str, middle.values()))}"] = draws.sel(middle)
    figure, axes = small_multiples(min(len(shown), MOST_SHOWN), height=1.9)
    for plot, (name, draws) in zip(axes, shown.items(), strict=False):
        for chain, colour in zip(draws.values, PALETTE, strict=False):
            plot.hist(chain, bins=25, range=(draws.values.min(), draws.values.max()), histtype="step", color=colour)
        plot.set(title=name, ylabel="Draws", xlabel=draws.attrs.get("units", ""))
    return figure


PANELS = [
    Panel(
        "posteriors",
        "Sampler",
        "Posterior distributions, one outline for each chain. The chains should agree.",
        lambda result: "posterior" in result.groups,
        posteriors,
    )
]
