"""The worst parameter's effective samples per second, in its bulk or its tails, once compiled."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any

import jax
import numpy as np

import msm_jax as msm
from benchmarks.cases import Case
from benchmarks.measuring import Row
from msm_jax.inference.checkpoint import Checkpoint
from msm_jax.inference.objective import Estimation, on_device
from msm_jax.inference.sampling.guide import rough_objectives
from msm_jax.inference.sampling.mode import whitened_posterior
from msm_jax.inference.sampling.nuts import NutsOptions, run_nuts
from msm_jax.inference.sampling.sir import run_sir
from msm_jax.inference.target import Target
from msm_jax.results.arviz_bridge import diagnose
from msm_jax.runtime.cores import cores
from msm_jax.runtime.devices import in_threads
from msm_jax.runtime.programs import Program

METHODS = ("nuts", "dense", "numpyro", "sir")
# With a mass matrix given, only the step is tuned, and SparseNUTS takes this long over it.
DENSE_WARMUP = 150
DRAWS_BETWEEN_LOOKS = 10


@dataclass(frozen=True)
class Length:
    """numpyro is stopped after `minutes`, and judged on the draws that it had kept by then."""

    chains: int
    draws: int
    minutes: float

    @property
    def warmup(self) -> int:
        return self.draws // 2


def _row(seconds: float, draws: np.ndarray, steps: np.ndarray) -> Row:
    """From the kept draws [chain, draw, parameter], which may be too few to judge."""
    chains, kept, _ = draws.shape
    row = {"seconds": seconds, "draws": chains * kept, "steps_per_draw": steps.mean(), "ess": 0.0}
    if kept < 8:
        return row
    checks = diagnose(draws)
    bulk, tail = checks["ess_bulk"].min(), checks["ess_tail"].min()
    return row | {"ess": min(bulk, tail), "bulk_ess": bulk, "tail_ess": tail, "rhat": checks["rhat"].max()}


def _whitened(estimation: Estimation) -> tuple[Target, float]:
    """The posterior in the coordinates that its Hessian gives, and the seconds that this takes with the fit."""
    began = time.perf_counter()
    optimum = msm.fit(estimation.setup.study, progress=False).optimum
    target = whitened_posterior(estimation, optimum["theta"].values, optimum["hessian"].values)
    return target, time.perf_counter() - began


def _ours(estimation: Estimation, target: Target, length: Length) -> Row:
    accept = signature(msm.sample).parameters["target_accept"].default
    options, began = NutsOptions(length.chains, length.draws, length.warmup, accept, seed=0), time.perf_counter()
    thetas, statistics = run_nuts(target, options, Checkpoint(None, None), int, rough_objectives(estimation))
    return _row(time.perf_counter() - began, thetas[..., estimation.layout.free], statistics["n_steps"])


def _numpyro(target: Target, free: np.ndarray, length: Length, *, dense: bool) -> Row:
    """The same posterior, given a start at its mode. Its chains share the cores as ours do.

    A `dense` mass matrix that is the Hessian is the same as a unit one in whitened coordinates, which is cheaper.
    """
    from numpyro.infer import NUTS

    warmup = min(DENSE_WARMUP, length.warmup) if dense else length.warmup

    def started(plain: Target, key: jax.Array) -> tuple[Any, Any]:
        kernel = NUTS(potential_fn=plain, adapt_mass_matrix=not dense)
        return kernel, kernel.init(key, warmup, np.zeros(free.sum()), (), {})

    def advance(plain: Target, state: Any) -> Any:
        kernel = started(plain, state.rng_key)[0]

        def once(state: Any, _: None) -> Any:
            state = kernel.sample(state, (), {})
            return state, (state.z, state.num_steps)

        return jax.lax.scan(once, state, length=DRAWS_BETWEEN_LOOKS)

    plain = on_device(target if dense else replace(target, basis=np.eye(len(free))[:, free]))
    first_state = jax.jit(lambda *x: started(*x)[1])
    states = [first_state(plain, jax.random.PRNGKey(chain)) for chain in range(length.chains)]
    program, end = Program(advance).executable(plain, states[0]), warmup + length.draws
    # Chains that must wait for a core get an equal share of the time.
    allowed = 60 * length.minutes / np.ceil(length.chains / cores())

    def run_chain(state: Any) -> list[np.ndarray]:
        records, deadline = [], time.perf_counter() + allowed
        while len(records) * DRAWS_BETWEEN_LOOKS < end and time.perf_counter() < deadline:
            state, record = program(plain, state)
            records.append(jax.device_get(record))
        return [np.concatenate(parts) for parts in zip(*records, strict=True)]

    began = time.perf_counter()
    chains = in_threads(run_chain, states)
    seconds, end = time.perf_counter() - began, min(end, *(len(z) for z, _ in chains))
    z, steps = (np.stack([one[:end] for one in part]) for part in zip(*chains, strict=True))
    kept = np.s_[:, warmup:]
    return _row(seconds, plain.theta(z[kept])[..., free], steps[kept] if end > warmup else steps)


def measure(case: Case, length: Length, methods: tuple[str, ...] = METHODS) -> Iterator[Row]:
    estimation = Estimation.of(case.study())
    _whitened(estimation)
    layout, (target, preparing), runs = estimation.layout, _whitened(estimation), {}
    if "nuts" in methods:
        _ours(estimation, target, replace(length, draws=8))
        runs["msm_jax NUTS"] = _ours(estimation, target, length)
    if "dense" in methods:
        runs["numpyro, Hessian as mass"] = _numpyro(target, layout.free, length, dense=True)
    # These two pay for the fit and its Hessian. The others get their mode for nothing.
    runs = {name: run | {"seconds": run["seconds"] + preparing} for name, run in runs.items()}
    if "numpyro" in methods:
        runs["numpyro's defaults"] = _numpyro(target, layout.free, length, dense=False)
    for proposal in ("uniform", "mode") if "sir" in methods else ():
        run_sir(target, layout, proposal, 1, 1, 0, int)
        began, proposals = time.perf_counter(), 100 * length.draws
        size = run_sir(target, layout, proposal, proposals, length.draws, 0, int).effective_size
        runs[f"SIR, {proposal}"] = {"seconds": time.perf_counter() - began, "draws": proposals, "ess": size}
    rates = [run["ess"] / run["seconds"] for run in runs.values()]
    for (method, run), rate in zip(runs.items(), rates, strict=True):
        ratio = rates[0] / rate if rate else np.nan
        yield {"case": case.name, "method": method} | run | {"ess_per_second": rate, "ratio": ratio}
