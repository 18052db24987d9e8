"""What a command may do to start and end sooner, when the whole process is its own."""

import atexit
import gc
import os
from contextlib import AbstractContextManager, nullcontext

from msm_jax.report.aside import Draw, drawing_aside, here

_claimed = False


def claim_process() -> None:
    global _claimed
    _claimed = True
    # Searching the libraries' objects for garbage, as they load and again at exit, takes a sixth of a short run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def early_report(wanted: bool) -> AbstractContextManager[Draw]:
    return drawing_aside() if _claimed and wanted else nullcontext(here)


def early_programs(study: str) -> AbstractContextManager[None]:
    """A study is usually fitted again with other numbers, and then needs the programs that it needed before."""
    if not _claimed:
        return nullcontext()
    from msm_jax.runtime.programs import expecting_the_programs_of

    return expecting_the_programs_of(f"fit {os.path.abspath(study) if os.path.exists(study) else study}")
