"""How a gradient's time, memory and compilation grow with the size of a made-up catch-at-age study."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import product

import jax
import numpy as np
import pandas as pd

import msm_jax as msm
from benchmarks.gradient import values_and_gradients
from benchmarks.measuring import Row, seconds_per_call
from msm_jax.inference.objective import Estimation, on_device

BASE = {"years": 30, "ages": 10, "species": 1}
FACTORS = (3, 10)
ROUNDS = 9


def made_up_study(years: int, ages: int, species: int) -> msm.Study:
    """Every species has a fishery and a survey. Its older half eats the youngest third of every species."""
    names, calendar, classes = [f"fish{i}" for i in range(species)], range(2000, 2000 + years), range(ages)
    eaters, eaten = classes[ages // 2 :], classes[: ages // 3]
    weight = {age: 2 * ((age + 1) / ages) ** 1.5 for age in classes}
    fleets = {f"{name}_{kind}": {"species": name, "kind": kind} for name in names for kind in ("fishery", "survey")}
    share = 0.1 / (species * len(eaten))
    rows = {
        "biology": [
            (x, age, weight[age], age in eaters, weight[age] * (age in eaters)) for x, age in product(names, classes)
        ],
        "catch": [(f"{name}_fishery", year, 1e5, 0.05) for name, year in product(names, calendar)],
        "indices": [(f"{name}_survey", year, 1e6, 0.2) for name, year in product(names, calendar)],
        "age_compositions": [(*cell, 1, 50) for cell in product(fleets, calendar, classes)],
        "diet": [(*cell, share) for cell in product(names, eaters, names, eaten)],
    }
    columns = {
        "biology": "species age weight maturity ration",
        "catch": "fleet year catch cv",
        "indices": "fleet year value cv",
        "age_compositions": "fleet year age value sample_size",
        "diet": "predator predator_age prey prey_age proportion",
    }
    tables = {name: pd.DataFrame(rows[name], columns=header.split()) for name, header in columns.items()}
    tables["biology"]["maturity"] *= 1.0
    stock = {"ages": [0, ages - 1], "m1": 3 / ages, "other_food": 1e7}
    settings = {"model": "catch_at_age", "years": [calendar[0], calendar[-1]], "fleets": fleets}
    return msm.Study(
        settings | {"species": dict.fromkeys(names, stock), "provenance": {"simulated": "Everything."}}, tables
    )


def measure() -> Iterator[Row]:
    sizes = [("base", 1), *product(BASE, FACTORS)]
    rows, timers = [], []
    for grown, factor in sizes:
        estimation = Estimation.of(made_up_study(**{key: n * factor ** (key == grown) for key, n in BASE.items()}))
        arguments = estimation.objective, on_device(estimation.layout.start)
        if not rows:
            # A process's first compilation also starts the compiler, which would flatter every later ratio.
            values_and_gradients.compile_afresh(*arguments, np.int64(1))
        # Each size is traced from nothing, too.
        jax.clear_caches()
        began = time.perf_counter()
        program = values_and_gradients.compile_afresh(*arguments, np.int64(1))
        compiling, memory = time.perf_counter() - began, program.memory_analysis()
        assert np.isfinite(program(*arguments, np.int64(1))[0])
        calls = int(0.1 / seconds_per_call(partial(program, *arguments, np.int64(1)))) + 2
        timers.append((partial(program, *arguments, np.int64(calls)), calls))
        kilobytes = (memory.temp_size_in_bytes + memory.argument_size_in_bytes) / 1e3
        rows.append({"grown": grown, "factor": factor, "memory_kb": kilobytes, "compile_seconds": compiling})
    times = np.median([[seconds_per_call(call) / calls for call, calls in timers] for _ in range(ROUNDS)], axis=0)
    for row, seconds in zip(rows, times, strict=True):
        yield row | {
            "seconds": seconds,
            "time_ratio": seconds / times[0],
            "memory_ratio": row["memory_kb"] / rows[0]["memory_kb"],
            "compile_ratio": row["compile_seconds"] / rows[0]["compile_seconds"],
        }
