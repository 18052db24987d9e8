"""The posterior's draws, and whether to trust them."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msm_jax.report.figures import ALARM, GREY, INK, PALE, grid, legend_above
from msm_jax.report.panels import Panel, has
from msm_jax.report.style import floats, set_title, short_ticks, whole_ticks
from msm_jax.results.data import ResultData
from msm_jax.results.text import quantity_label

MOST_POSTERIORS, MOST_TRACES, MOST_LISTED = 12, 6, 8
# The limits by which a posterior is judged.
RHAT_LIMIT, LEAST_ESS = 1.01, 400


def _parameter_draws(result: ResultData) -> dict[str, np.ndarray]:
    """Each estimated parameter's draws, [chain, draw], by its name in the table of parameters."""
    draws = {}
    for name, array in result.posterior.items():
        flat = array.values.reshape(*array.shape[:2], -1)
        for position, labels in enumerate(product(*(array[dim].values for dim in array.dims[2:]))):
            draws[f"{name}[{','.join(map(str, labels))}]" if labels else name] = flat[..., position]
    estimated = result.parameters["name"][result.parameters["status"] != "fixed"]
    return {name: draws[name] for name in estimated if name in draws}


def _chain_colours(result: ResultData) -> np.ndarray:
    """Not the palette, whose colours mean species."""
    return colormaps["cividis"](
        np.linspace(0, 0.85, result.summary.get("superchains") or result.posterior.sizes["chain"])
    )


def _as_shown(result: ResultData, draws: np.ndarray) -> np.ndarray:
    """[chain, draw]. Many short chains are laid end to end, in a row for each superchain."""
    if not (count := result.summary.get("superchains")):
        return draws
    return np.stack([draws[k::count][: len(draws) // count].ravel() for k in range(count)])


def _rhat_limit(result: ResultData) -> float:
    return result.summary.get("rhat_limit") or RHAT_LIMIT


def _shown_posteriors(result: ResultData) -> list[tuple[str, str, np.ndarray]]:
    """A title, a label and the draws: each stock's last biomass, then single parameters before elements of arrays."""
    shown = []
    quantity = next((name for name in ("ssb", "biomass") if name in result.posterior), None)
    if quantity and (array := result.posterior[quantity]).ndim == 4:
        years, species = (array[dim].values for dim in array.dims[2:])
        last = array.values[:, :, -1]
        shown = [(f"{x} in {years[-1]}", quantity_label(quantity), last[..., i]) for i, x in enumerate(species)]
    draws = _parameter_draws(result)
    single = [name for name in draws if "[" not in name]
    shown += [(name, "Value", draws[name]) for name in single or draws]
    return [plot for plot in shown if np.isfinite(plot[2]).all()][:MOST_POSTERIORS]


def posteriors(result: ResultData) -> Figure:
    shown = _shown_posteriors(result)
    figure, axes = grid(len(shown), height=1.1, left=0.35)
    for plot, (title, label, draws) in zip(axes, shown, strict=True):
        low, high = np.quantile(draws, [0.001, 0.999])
        margin = 0.0 if high - low > 1e-9 * abs(high) else 0.01 * (abs(high) or 1)
        edges = np.linspace(low - margin, high + margin, 26)
        counts = np.array([np.histogram(chain, edges)[0] for chain in _as_shown(result, draws)])
        plot.stairs(counts.mean(axis=0), edges, fill=True, color=PALE)
        for chain, colour in zip(counts, _chain_colours(result), strict=True):
            plot.plot((edges[1:] + edges[:-1]) / 2, chain, color=colour, linewidth=0.9)
        plot.set(yticks=[], ylabel="Draws")
        set_title(plot, title)
        short_ticks(plot, label, "x")
    return figure


def _worst_first(result: ResultData) -> pd.DataFrame:
    """Those whose chains disagree, then those with the fewest effective draws. `ess` is the lesser of the two."""
    rows = result.parameters.dropna(subset=["rhat", "ess_bulk"])
    rows = rows.assign(ess=rows[["ess_bulk", "ess_tail"]].min(axis=1))
    return rows.iloc[np.lexsort([rows["ess"], -rows["rhat"].clip(lower=_rhat_limit(result))])]


def traces(result: ResultData) -> Figure:
    draws = {name: _as_shown(result, own) for name, own in _parameter_draws(result).items()}
    diverging = _as_shown(result, result.sample_stats["diverging"].values)
    names = [name for name in _worst_first(result)["name"] if name in draws][:MOST_TRACES]
    figure, axes = grid(len(names), height=1.2)
    for plot, name in zip(axes, names, strict=True):
        for chain, colour in zip(draws[name], _chain_colours(result), strict=True):
            plot.plot(chain, color=colour, linewidth=0.4, alpha=0.8, rasterized=True)
        plot.plot(np.nonzero(diverging)[1], draws[name][diverging], "D", color=ALARM, markersize=2.5, label="diverged")
        set_title(plot, name)
        plot.set_xlabel("Draw")
        short_ticks(plot, "Value")
        whole_ticks(plot)
    kind = "Superchain" if result.summary.get("superchains") else "Chain"
    legend = {f"{kind} {i + 1}": Line2D([], [], color=colour) for i, colour in enumerate(_chain_colours(result)[:8])}
    legend_above(figure, legend | ({"Diverged": axes[0].lines[-1]} if diverging.any() else {}))
    return figure


def convergence(result: ResultData) -> Figure:
    rows, energy = _worst_first(result), result.sample_stats["energy"].values
    figure, (mixing, energies) = grid(2, height=1.9)
    size, rhat = floats(rows["ess"]), floats(rows["rhat"])
    poor = (rows["rhat"] > _rhat_limit(result)).to_numpy() | (size < LEAST_ESS)
    mixing.axhline(_rhat_limit(result), color=GREY, linestyle="--", linewidth=0.8)
    mixing.axvline(LEAST_ESS, color=GREY, linestyle="--", linewidth=0.8)
    mixing.plot(size[~poor], rhat[~poor], "o", color=INK, markersize=3)
    mixing.plot(size[poor], rhat[poor], "D", color=ALARM, markersize=3.5, label="outside")
    mixing.set_xlim(left=0)
    set_title(mixing, f"{poor.sum()} of {len(rows)} parameters outside the limits")
    short_ticks(mixing, "Effective sample size", "x")
    short_ticks(mixing, "Nested R-hat" if result.summary.get("superchains") else "R-hat")

    levels, changes = _as_shown(result, energy), _as_shown(result, np.diff(energy, axis=1))
    levels = levels - levels.mean(axis=1, keepdims=True)
    edges = np.histogram_bin_edges(levels[np.isfinite(levels)], 30)
    energies.stairs(100 * np.histogram(levels, edges)[0] / levels.size, edges, fill=True, color=PALE)
    energies.stairs(100 * np.histogram(changes, edges)[0] / max(changes.size, 1), edges, color=INK)
    with np.errstate(all="ignore"):
        bfmi = np.min(np.mean(changes**2, axis=1) / levels.var(axis=1)) if changes.size else np.nan
    set_title(energies, f"Energy: lowest BFMI {bfmi:.2f}" if changes.size else "Energy")
    short_ticks(energies, "Energy about its mean", "x")
    short_ticks(energies, "Draws (%)")
    return figure


def slowest_parameters(result: ResultData) -> pd.DataFrame:
    rows = _worst_first(result).head(MOST_LISTED)
    sizes = {"Effective draws, bulk": rows["ess_bulk"], "Effective draws, tails": rows["ess_tail"]}
    return pd.DataFrame({"Slowest parameters": rows["name"], "R-hat": rows["rhat"].map("{:.3f}".format), **sizes})


def laplace_beside_posterior(result: ResultData) -> pd.DataFrame:
    """The variances, and then whatever else is furthest apart."""
    check = result.tables["laplace_check"]
    others = check[check["kind"] != "variance"].sort_values("shift", key=np.abs, ascending=False).head(MOST_LISTED)
    headers = {"name": "Name", "laplace": "Laplace", "posterior": "Posterior median"}
    headers |= {"shift": "Gap, in posterior sds", "sd_ratio": "Ratio of sds"}
    return pd.concat([check[check["kind"] == "variance"], others])[list(headers)].rename(columns=headers)


def _has_chains(result: ResultData) -> bool:
    return "energy" in result.groups.get("sample_stats", ()) and has(result, "parameters", "rhat")


PANELS = [
    Panel(
        "convergence",
        "Sampler",
        f"Left: every parameter should have an R-hat under the line and over {LEAST_ESS} effective draws, in the "
        "bulk and the tails alike; the lesser is shown. Right: changes of energy between draws (line) should be as "
        "wide as its levels (grey); a BFMI under 0.3 means that the sampler reaches the tails too slowly.",
        _has_chains,
        convergence,
        slowest_parameters,
    ),
    Panel(
        "laplace_check",
        "Sampler",
        "Laplace's approximation, by which a fit integrates out the random effects, beside the posterior. Both have "
        "the same priors. Where the gap is large or the ratio far from 1, use the posterior's interval.",
        lambda result: has(result, "laplace_check", "shift"),
        table=laplace_beside_posterior,
        title="Laplace's approximation",
    ),
    Panel(
        "traces",
        "Sampler",
        "The parameters that mix worst. Their chains should overlap, with no drift and no flat stretches.",
        _has_chains,
        traces,
    ),
    Panel(
        "posteriors",
        "Sampler",
        "Posterior distributions (grey), with a line for each chain. The chains should agree.",
        lambda result: "posterior" in result.groups and len(_shown_posteriors(result)) > 0,
        posteriors,
    ),
]
