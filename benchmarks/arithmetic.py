"""Count the arithmetic in one value and gradient, and set its rate beside the best that one core can do.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.arithmetic [CASE ...]

The count is of the program as JAX writes it, with each loop taken as often as it runs. An exponential, a logarithm or
a division counts as one operation, though it costs as much as ten or more. The limit is a large matrix product's rate.
"""

import sys
from collections import Counter
from functools import partial
from math import prod
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal
from jax.interpreters.partial_eval import dce_jaxpr

from benchmarks.cases import all_cases
from benchmarks.gradient import typical_point, values_and_gradients
from benchmarks.measuring import median_seconds
from msm_jax.inference.objective import Estimation, on_device

CHEAP = {"add", "add_any", "sub", "mul", "neg", "abs", "max", "min", "integer_pow", "square", "select_n"}
DEAR = {"div", "exp", "expm1", "log", "log1p", "pow", "sqrt", "rsqrt", "tanh", "logistic", "lgamma", "digamma"}
SUMS = {"reduce_sum", "reduce_max", "cumsum"}
CALLS = {"jit", "pjit", "closed_call", "custom_jvp_call", "remat2", "checkpoint"}


def _own_count(equation: Any) -> tuple[str, int]:
    name, size = equation.primitive.name, prod(equation.outvars[0].aval.shape)
    if name == "dot_general":
        summed = equation.params["dimension_numbers"][0][0]
        return "in products", 2 * size * prod(equation.invars[0].aval.shape[axis] for axis in summed)
    if name in SUMS:
        return "cheap", prod(equation.invars[0].aval.shape)
    return ("dear", size) if name in DEAR else ("cheap", size * (name in CHEAP))


def _step(equation: Any, given: list[Any], counts: Counter[str], weight: int) -> list[Any]:
    name, options, walk = equation.primitive.name, equation.params, partial(_walk, counts=counts, weight=weight)
    if name in CALLS:
        return walk(options.get("jaxpr") or options["call_jaxpr"], given)
    if name == "cond":
        return walk(options["branches"][int(given[0])], given[1:])
    if name == "while":
        test, fixed = options["cond_nconsts"], options["cond_nconsts"] + options["body_nconsts"]
        carry = given[fixed:]
        while walk(options["cond_jaxpr"], given[:test] + carry)[0]:
            carry = walk(options["body_jaxpr"], given[test:fixed] + carry)
        return carry
    if name == "custom_linear_solve":
        lengths = options["const_lengths"]
        first = lengths.matvec + lengths.vecmat
        return walk(options["jaxprs"].solve, given[first : first + lengths.solve] + given[sum(lengths) :])
    if name == "scan":
        # One pass stands for all.
        held, length = options["num_consts"] + options["num_carry"], options["length"]
        _walk(options["jaxpr"], given[:held] + [rows[length // 2] for rows in given[held:]], counts, weight * length)
    elif equation.outvars:
        kind, count = _own_count(equation)
        counts[kind] += weight * count
    found = equation.primitive.bind(*given, **options)
    return found if equation.primitive.multiple_results else [found]


def _walk(program: Any, arguments: list[Any], counts: Counter[str], weight: int = 1) -> list[Any]:
    jaxpr = getattr(program, "jaxpr", program)
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*getattr(program, "consts", ()), *arguments], strict=True))

    def read(variables: list[Any]) -> list[Any]:
        return [one.val if isinstance(one, Literal) else values[one] for one in variables]

    for equation in jaxpr.eqns:
        values.update(zip(equation.outvars, _step(equation, read(equation.invars), counts, weight), strict=True))
    return read(jaxpr.outvars)


def count_arithmetic(function: Any, theta: np.ndarray) -> Counter[str]:
    program, counts = jax.make_jaxpr(function)(theta), Counter[str]()
    needed = dce_jaxpr(program.jaxpr, [True] * len(program.out_avals), instantiate=True)[0]
    _walk(program.replace(jaxpr=needed), [theta], counts)
    return counts


def main() -> None:
    square = np.random.default_rng(0).random((1000, 1000))
    for name in sys.argv[1:] or ["chilean_hake", "bering_sea", "cape_hake"]:
        estimation = Estimation.of(all_cases()[name].study())
        theta, calls = typical_point(estimation), 50
        counts = count_arithmetic(jax.value_and_grad(estimation.objective), theta)
        seconds = median_seconds(partial(values_and_gradients, estimation.objective, on_device(theta), np.int64(calls)))
        rate = counts.total() * calls / seconds
        # Beside each case, since a shared machine's speed drifts.
        limit = 2 * len(square) ** 3 / median_seconds(lambda: square @ square)
        print(f"{name}: {counts.total():,} operations {dict(counts)} in {1e3 * seconds / calls:.3f} ms")
        print(f"  {rate / 1e9:.1f} billion a second, {rate / limit:.1%} of a matrix product's {limit / 1e9:.0f}")


if __name__ == "__main__":
    main()
