"""NumPy's own threads, which are one setting for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import OpenBLASController, threadpool_limits

_lock, _limit, _holders = threading.Lock(), ExitStack(), 0


@contextmanager
def _in_turn() -> Iterator[None]:
    with _lock:
        yield
        # threadpoolctl heeds only the thread that last set a limit, until that thread gives way.
        OpenBLASController.clear_controlling_thread()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Holders in a user's threads may overlap in any order, so the first sets the limit and the last lifts it."""
    global _holders
    with _in_turn():
        if not _holders:
            _limit.callback(threadpool_limits(1, "blas").restore_original_limits)
        _holders += 1
    try:
        yield
    finally:
        with _in_turn():
            _holders -= 1
            if not _holders:
                _limit.close()
