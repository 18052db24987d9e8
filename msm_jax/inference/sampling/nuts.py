"""NUTS from warm-up to draws: chains in step with each other, a stretch at a time, and resumable between stretches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import numpy as np

from msm_jax.inference.checkpoint import Checkpoint, State
from msm_jax.inference.funnel import Funnel
from msm_jax.inference.objective import Objective, on_device
from msm_jax.inference.sampling.adaptation import adapted, carried_over, mixes_well
from msm_jax.inference.sampling.guide import TRIAL_POINTS, Guide, at_each, choose_guide
from msm_jax.inference.sampling.nuts_kernel import (
    MAX_TREE_DEPTH,
    STRETCH,
    Chain,
    stretch_program,
    vectorised_stretch_program,
)
from msm_jax.inference.sampling.warp import Warp, Warped
from msm_jax.inference.target import Target
from msm_jax.runtime.devices import in_threads, vectorises

# Warm-up is cut at these fractions. The first two windows correct the coordinates, the third tries short paths, and the
# last tunes the step for the paths that were chosen.
WINDOWS = (0.0, 0.25, 0.65, 0.85, 1.0)
WHITENING_WINDOWS, TRIAL_WINDOW = (0, 1), 2
# Chains that start beside a ridge take tiny steps until they are on it, and long paths of those would be wasted.
OPENING_DEPTH = 5


@dataclass(frozen=True)
class NutsOptions:
    """With `superchains`, chain i starts where chain i mod `superchains` does."""

    chains: int
    draws: int
    warmup: int
    target_accept: float
    seed: int
    superchains: int | None = None


class _Stretch(NamedTuple):
    length: int
    window: int
    ends_window: bool

    @property
    def adapt(self) -> bool:
        return self.window < len(WINDOWS) - 1


def _schedule(options: NutsOptions) -> list[_Stretch]:
    cuts = [round(fraction * options.warmup) for fraction in WINDOWS]
    stretches = []
    for window, (first, last) in enumerate(pairwise([*cuts, options.warmup + options.draws])):
        for start in range(first, last, STRETCH):
            stop = min(start + STRETCH, last)
            stretches.append(_Stretch(stop - start, window, stop == last <= options.warmup))
    return stretches


def _fresh_tuning(log_step: np.ndarray) -> np.ndarray:
    zero = np.zeros_like(log_step)
    return np.stack([log_step, log_step, zero, zero, log_step + np.log(2)], axis=-1)


def _opening_state(target: Target, options: NutsOptions, candidates: Sequence[Objective]) -> State:
    """Chains scattered about the mode, each drawn inwards until the model has a solution there."""
    rng, size, points = np.random.default_rng([options.seed, 0]), target.basis.shape[1], []
    unbent = Warped(target, Warp.none(len(target.origin)))
    typical = unbent.point_at(np.zeros(size)).value + 2 * size + 10
    for z in rng.standard_normal((options.superchains or options.chains, size)):
        trials = (unbent.point_at(z * shrink) for shrink in (1, 0.5, 0.2, 0.05, 0))
        points.append(next(point for point in trials if point.value <= typical))
    starts = np.stack([point.z for point in points])[np.arange(options.chains) % len(points)]
    tuning = _fresh_tuning(np.full(options.chains, np.log(0.5 * size**-0.25)))
    placing: dict[str, Any] = {"origin": target.origin, "basis": target.basis, "width": target.box.width}
    placing |= {f"funnel_{name}": array for name, array in vars(target.funnel).items()} if target.funnel else {}
    placing |= vars(unbent.warp)
    near = rng.standard_normal((TRIAL_POINTS, size))
    return _guided(
        target,
        placing | {"z": starts, "tuning": tuning, "short": np.array(False), "done": np.array(0)},
        candidates,
        near,
    )


def _guided(target: Target, state: State, candidates: Sequence[Objective], typical: np.ndarray) -> State:
    """The state with the guide that suits these `typical` draws, if any does, and the chains' values under it."""
    state = {name: array for name, array in state.items() if not name.startswith("guide")}
    exact = _placed(target, state)
    steering = points = at_each(exact, state["z"])
    if chosen := choose_guide(exact, candidates, typical):
        position, guide = chosen
        guided = at_each(guide, state["z"])
        if np.isfinite(guided.value).all():
            steering = guided
            state |= {"guide": np.array(position), "guide_slope": np.asarray(guide.slope)}
    return state | {"value": steering.value, "gradient": steering.gradient, "excess": points.value - steering.value}


def _steering(target: Target, state: State, candidates: Sequence[Objective]) -> Warped | Guide:
    exact = _placed(target, state)
    if "guide" not in state:
        return exact
    return Guide(exact, candidates[int(state["guide"])], state["guide_slope"])


def _advance(
    target: Warped | Guide, chains: Chain, keys: np.ndarray, *settings: Any
) -> tuple[Chain, dict[str, np.ndarray]]:
    if vectorises():
        return jax.device_get(vectorised_stretch_program(target, chains, keys, *settings))

    def one(index: int) -> Any:
        return jax.device_get(stretch_program(target, Chain(*(x[index] for x in chains)), keys[index], *settings))

    return jax.tree.map(lambda *parts: np.stack(parts), *in_threads(one, range(len(keys))))


def _placed(target: Target, state: State) -> Warped:
    """The state holds all that depends on the fit, so a run resumes even if the fit now ends a little elsewhere."""
    box = replace(target.box, width=state["width"])
    funnel = target.funnel and Funnel(**{name: state[f"funnel_{name}"] for name in vars(target.funnel)})
    target = replace(target, origin=state["origin"], basis=state["basis"], box=box, funnel=funnel)
    return Warped(target, Warp(state["centre"], state["scale"], state["skew"]))


def _close_window(target: Target, state: State, candidates: Sequence[Objective], window: int) -> State:
    kept = {name: array for name, array in state.items() if not name.startswith("kept_")}
    chains, length, size = state["kept_z"].shape
    settled = length // 5
    # The tuner's own average counts the steps that it asked for, and some of those were shortened.
    kept["tuning"] = _fresh_tuning(np.full(chains, np.log(state["kept_step_size"][:, settled:]).mean()))
    if window == TRIAL_WINDOW:
        kept["short"] = np.array(mixes_well(_placed(target, state).theta(state["kept_z"])))
    if window not in WHITENING_WINDOWS:
        return kept
    z, gradients = (state[f"kept_{x}"][:, settled:].reshape(-1, size) for x in ("z", "gradient"))
    old = _placed(target, state)
    new = adapted(old, z, gradients)
    spaced = np.unique(np.linspace(0, len(z) - 1, TRIAL_POINTS).astype(int))
    now, typical = np.split(carried_over(np.vstack([state["z"], z[spaced]]), old, new), [chains])
    placing: dict[str, Any] = {"z": now, "origin": new.target.origin, "basis": new.target.basis} | vars(new.warp)
    return _guided(target, kept | placing, candidates, typical)


def transitions_done(checkpoint: Checkpoint, options: NutsOptions) -> int:
    """How far each chain of this run has come, warm-up included."""
    state = checkpoint.load()
    return 0 if state is None else sum(stretch.length for stretch in _schedule(options)[: state["done"]])


def run_nuts(
    target: Target,
    options: NutsOptions,
    checkpoint: Checkpoint,
    advanced: Callable[[int], None],
    candidates: Sequence[Objective] = (),
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Draws of theta [chain, draw, element], and the sampler's statistics. One of the `candidates` may guide it."""
    schedule = _schedule(options)
    state = checkpoint.load() or _opening_state(target, options, candidates)
    advanced(sum(stretch.length for stretch in schedule[: state["done"]]))
    steering = on_device(_steering(target, state, candidates))
    with checkpoint.saving(lambda: state) as save_if_due:
        for index, stretch in list(enumerate(schedule))[state["done"] :]:
            keys = np.random.SeedSequence([options.seed, index + 1]).generate_state(2 * options.chains).reshape(-1, 2)
            settings = np.int64(stretch.length), np.bool_(stretch.adapt), np.float64(options.target_accept)
            deepest = np.int64(OPENING_DEPTH if index == 0 and stretch.adapt else MAX_TREE_DEPTH)
            short = np.bool_(state["short"] or stretch.window == TRIAL_WINDOW)
            chains = Chain(*(state[name] for name in Chain._fields))
            chains, records = _advance(steering, chains, keys, *settings, short, deepest)
            moved = state | chains._asdict() | {"done": np.array(index + 1)}
            for name, rows in records.items():
                if stretch.adapt or name != "gradient":
                    earlier = state.get(f"kept_{name}", rows[:, :0])
                    moved[f"kept_{name}"] = np.concatenate([earlier, rows[:, : stretch.length]], axis=1)
            if stretch.ends_window:
                moved = _close_window(target, moved, candidates, stretch.window)
                steering = on_device(_steering(target, moved, candidates))
            state = moved
            advanced(stretch.length)
            save_if_due()
    statistics = {name.removeprefix("kept_"): array for name, array in state.items() if name.startswith("kept_")}
    posterior, z = _placed(target, state), statistics.pop("z")
    # The warp is the sampler's own affair, so its Jacobian is left out of the density that is reported.
    statistics["lp"] = statistics["lp"] + posterior.unwarped(z)[1]
    return posterior.theta(z), statistics
