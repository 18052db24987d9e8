"""The report, drawn by other processes: one loads matplotlib during the fit, and then shares the plots among cores.

They are forked, which is safe only on Linux and before JAX has started its threads.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from msm_jax.runtime.cores import cores

MOST_PROCESSES = 4

Draw = Callable[[Any], Callable[[], str]]
"""Begins a result's report, and returns a function that waits for its text."""

_inherited: list[Callable[[int], Any]] = []


def _call_inherited(place: int) -> Any:
    return _inherited[0](place)


def _forked(function: Callable[[int], Any], count: int) -> list[Any]:
    _inherited[:] = [function]
    workers = min(cores(), MOST_PROCESSES)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        return list(pool.map(_call_inherited, range(count)))


def _serve(pipe: Connection) -> None:
    from msm_jax.report.page import rehearse, render_report

    rehearse()
    result = pickle.loads(pipe.recv_bytes())
    pipe.send(render_report(result) if "jax" in sys.modules else render_report(result, _forked))


def here(result: Any) -> Callable[[], str]:
    def text() -> str:
        from msm_jax.report.page import render_report

        return render_report(result)

    return text


@contextmanager
def drawing_aside() -> Iterator[Draw]:
    """For one report. If anything goes wrong aside, it is drawn in this process."""
    if sys.platform != "linux" or "jax" in sys.modules or cores() < 2:
        yield here
        return
    ours, theirs = multiprocessing.Pipe()
    try:
        # Python warns of any fork beside threads, and NumPy's, the only ones so far, are made for it.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        yield here
        return
    if not child:
        try:
            # A group of its own, so that Ctrl-C reaches only the command, which then stops them all.
            os.setpgid(0, 0)
            ours.close()
            _serve(theirs)
        finally:
            os._exit(0)
    theirs.close()

    def draw(result: Any) -> Callable[[], str]:
        def text() -> str:
            with suppress(EOFError, OSError):
                return ours.recv()
            return here(result)()

        try:
            ours.send_bytes(pickle.dumps(result))
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            return here(result)
        return text

    try:
        yield draw
    finally:
        ours.close()
        for stop in (os.killpg, os.kill):
            with suppress(OSError):
                stop(child, signal.SIGKILL)
        # A launcher that ignores SIGCHLD leaves nothing to wait for.
        with suppress(ChildProcessError):
            os.waitpid(child, 0)
