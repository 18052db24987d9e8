"""Laplace's approximation on real data: against TMB's on Chilean hake, and on the Bering Sea against Rceattle's.

python benchmarks/laplace.py [hake] [bering_sea] [bering_sea_predation]

Each of the last two also gives the time of a warm fit and the process's peak memory, so run one at a time for those.
"""

import argparse
import resource
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import jax
import numpy as np
import pandas as pd

import msm_jax as msm
from benchmarks.cases import reference_data
from benchmarks.cases.bering_sea import multispecies, single_species
from benchmarks.tmb.bridge import Tmb
from benchmarks.tmb.catch_at_age import template_data
from msm_jax.inference.objective import Estimation

# TMB unrolls the sweeps of predation, and this many more than the objective needs make its derivatives exact too.
SPARE_SWEEPS = 4
LIMITS = {"objective_error": 1e-6, "value_error": 1e-6, "relative_gradient_error": 1e-5}
LIMITS |= {"parameter_se_error": 0.01, "ssb_se_error": 0.01}


def with_random_recruits(study: msm.Study) -> msm.Study:
    sigmas = {f"species.{name}.recruitment.sigma": "estimate" for name in study.species}
    return study.replace({"random_effects": True} | sigmas)


def against_tmb(study: msm.Study) -> dict[str, float]:
    """The largest differences: in value and gradient about a standard error from the optimum, and in errors at it."""
    result, estimation = msm.fit(study, progress=False), Estimation.of(study)
    layout, objective = estimation.layout, msm.objective(result)
    fixed, at = layout.free & ~layout.random, {block.name: block.start for block in layout.blocks}
    data = template_data(estimation) | {
        "effect_at": np.flatnonzero(layout.random),
        "sigma_at": np.array([at[f"{name}.recruitment_sigma"] for name in study.species]),
    }
    covariance = result.optimum["covariance"].sel(fixed_effect=objective.names, other_fixed_effect=objective.names)
    best, away = result.optimum["theta"].values, result.optimum["theta"].values.copy()
    away[fixed] = np.random.default_rng(0).multivariate_normal(best[fixed], covariance, method="eigh")
    value, gradient = jax.value_and_grad(objective)(away[fixed])
    with Tmb("catch_at_age") as tmb:
        sweeps = tmb.prepare(
            template_data(estimation) | {"sigma": np.ones(len(study.species))}, best, layout.free, 1e-9
        )
        answers = []
        for theta in (away, best):
            tmb.ask("load", library=str(tmb.library), data=data, theta=theta, free=fixed)
            answers.append(tmb.ask("marginal", sweeps=sweeps + SPARE_SWEEPS, errors=theta is best))
    there, optimum = answers
    ssb_se = result.annual.query("quantity == 'ssb'")["se"].to_numpy()
    return {
        "objective": result.summary["objective"],
        "objective_error": abs(result.summary["objective"] - optimum["value"]),
        "tmb_gradient_at_our_optimum": np.abs(optimum["gradient"]).max(),
        "value_error": abs(float(value) - there["value"]),
        "relative_gradient_error": np.abs(gradient - np.array(there["gradient"])).max() / np.abs(gradient).max(),
        "parameter_se_error": np.abs(np.sqrt(np.diag(covariance)) / optimum["fixed_se"] - 1).max(),
        "ssb_se_error": np.abs(ssb_se / optimum["ssb_se"] - 1).max(),
    }


def rceattle_sigmas() -> np.ndarray:
    table = pd.read_csv(reference_data() / "data" / "rceattle_gallery" / "bering_random_recruits" / "parameters.csv")
    return np.exp(table.loc[table["parameter"] == "log_sigma_r", "value"].to_numpy())


def bering_sea(*, predation: bool) -> None:
    study = with_random_recruits(
        (multispecies if predation else single_species)(reference_data() / "data" / "bering_sea")
    )
    msm.fit(study, progress=False)
    began = time.perf_counter()
    result = msm.fit(study, progress=False)
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    sigmas = result.parameters.query("name.str.endswith('_sigma')")["estimate"].to_numpy()
    print(f"{result.summary['verdict']} Objective {result.summary['objective']:.6f}; sigmas {sigmas.round(5)}")
    print(f"Warm fit {seconds:.1f} s; peak memory {peak:.2f} GB")
    if not predation:
        print(f"Largest difference from Rceattle's sigmas: {np.abs(sigmas / rceattle_sigmas() - 1).max():.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    for case in parser.parse_args().cases or ["hake", "bering_sea", "bering_sea_predation"]:
        print(case)
        if case == "hake":
            study = with_random_recruits(msm.load(reference_data() / "studies" / "chilean_hake"))
            found = against_tmb(study)
            print(*(f"  {name}: {value:.10g}" for name, value in found.items()), sep="\n")
            if wrong := [name for name, limit in LIMITS.items() if not found[name] < limit]:
                sys.exit(f"msm_jax and TMB differ in: {', '.join(wrong)}")
        else:
            bering_sea(predation=case.endswith("predation"))


if __name__ == "__main__":
    main()
