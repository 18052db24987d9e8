"""A batch on dask.distributed. The scheduler gives the runs of a lost worker to the others."""

import pickle
import sys
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from msm_jax.analysis.batches.job import Batch, Outcome
from msm_jax.errors import InputError
from msm_jax.inference.workload import model_size
from msm_jax.runtime.device_choice import Work, choose_device
from msm_jax.runtime.devices import working_on
from msm_jax.study.extensions import load_extensions
from msm_jax.version import __version__

SECONDS_TO_CONNECT = 20


@lru_cache(maxsize=2)
def _unpacked(parcel: bytes, device: str) -> tuple[Batch, Any]:
    """Each worker chooses its device and builds the model once, and not once for each run."""
    load_extensions()
    job = pickle.loads(parcel)
    return job, choose_device(device, Work(partial(model_size, job.base_fit.study))).device


def _run_on_worker(parcel: bytes, number: int, device: str, version: str) -> Outcome:
    if version != __version__:
        raise InputError(f"A worker has msm_jax {__version__}, and this is {version}. Install the same one.")
    job, chosen = _unpacked(parcel, device)
    with working_on(chosen):
        return job.run(number)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs the cluster extra: run pip install ".[cluster]" in the msm_jax folder.'
        ) from None
    if not address.strip():
        raise InputError("The scheduler's address is empty. Give the one that `dask scheduler` prints.")

    try:
        return Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one: dask scheduler") from None


def run_on_cluster(
    job: Batch, numbers: Sequence[int], collect: Callable[[int, Outcome], None], address: str, device: str
) -> None:
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        if not client.nthreads():
            print(f"The scheduler at {address} has no workers yet; waiting for one.", file=sys.stderr)
        # A task, unlike scattered data, can be made again when the worker that held it is lost.
        parcel = client.submit(bytes, pickle.dumps(job), pure=False)
        futures = {
            client.submit(_run_on_worker, parcel, number, device, __version__, pure=False): number for number in numbers
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker as error:
                outcome = Outcome.of_crash(error)
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"The cluster at {address} could not finish the batch ({type(error).__name__}: {error}). Check "
                    "that its scheduler is up and that every worker has msm_jax, then run this again."
                ) from None
            collect(futures[future], outcome)
