"""The worst parameter's effective samples per second, once compiled."""

import time
from collections.abc import Iterator
from dataclasses import replace

import jax
import numpy as np

import msm_jax as msm
from benchmarks.cases import Case
from benchmarks.measuring import Row
from msm_jax.compiling import Program
from msm_jax.inference.checkpoint import Checkpoint
from msm_jax.inference.mode import whitened_posterior
from msm_jax.inference.nuts import NutsOptions, run_nuts
from msm_jax.inference.objective import Estimation
from msm_jax.inference.sir import run_sir
from msm_jax.inference.target import Target
from msm_jax.results.arviz_bridge import diagnose

METHODS = ("nuts", "numpyro", "sir")


def _ours(estimation: Estimation, draws: int) -> tuple[Target, np.ndarray]:
    """One chain with our defaults. The fit and the Hessian that whiten it are part of its cost."""
    optimum = msm.fit(estimation.setup.study, progress=False).optimum
    target = whitened_posterior(estimation, optimum["theta"].values, optimum["hessian"].values)
    options = NutsOptions(chains=1, draws=draws, warmup=draws // 2, target_accept=0.9, seed=0)
    return target, run_nuts(target, options, Checkpoint(None, None), int)[0]


def _numpyro_defaults(target: Target, free: np.ndarray, draws: int) -> tuple[float, np.ndarray]:
    """The same posterior, not whitened, given a start at its mode and the same length of warm-up."""
    from numpyro.infer import MCMC, NUTS

    plain = replace(target, basis=np.eye(len(free))[:, free])

    def run(plain: Target) -> jax.Array:
        sampler = MCMC(NUTS(potential_fn=plain), num_warmup=draws // 2, num_samples=draws, progress_bar=False)
        sampler.run(jax.random.key(0), init_params=np.zeros(free.sum()))
        return sampler.get_samples(group_by_chain=True)

    program = Program(run).executable(plain)
    began = time.perf_counter()
    z = np.asarray(program(plain))
    return time.perf_counter() - began, plain.theta(z)


def measure(case: Case, draws: int = 1000, methods: tuple[str, ...] = METHODS) -> Iterator[Row]:
    estimation = Estimation.of(case.study())
    layout, (target, _), runs = estimation.layout, _ours(estimation, 8), {}

    def worst(thetas: np.ndarray) -> float:
        return float(diagnose(thetas[..., layout.free])["ess_bulk"].min())

    if "nuts" in methods:
        began = time.perf_counter()
        thetas = _ours(estimation, draws)[1]
        runs["msm_jax NUTS"] = time.perf_counter() - began, worst(thetas)
    if "numpyro" in methods:
        seconds, thetas = _numpyro_defaults(target, layout.free, draws)
        runs["numpyro's defaults"] = seconds, worst(thetas)
    for proposal in ("uniform", "mode") if "sir" in methods else ():
        run_sir(target, layout, proposal, 1, 1, 0, int)
        began = time.perf_counter()
        size = run_sir(target, layout, proposal, 100 * draws, draws, 0, int).effective_size
        runs[f"SIR, {proposal}"] = time.perf_counter() - began, size
    first_seconds, first_size = next(iter(runs.values()))
    for method, (seconds, size) in runs.items():
        row = {"case": case.name, "method": method, "seconds": seconds, "ess": size, "ess_per_second": size / seconds}
        yield row | {"ratio": first_size / first_seconds / max(size / seconds, 1e-300)}
