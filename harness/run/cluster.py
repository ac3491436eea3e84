"""Run cases on a Dask cluster: one on a worker at a time, with the same limits and the same judge."""

import logging
import pickle
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from harness.cases.case import Case
from harness.hiding import call_pickled
from harness.measure.launcher import Launcher
from harness.measure.reference import Reference
from harness.measure.results import Result
from harness.measure.supervisor import measure
from harness.measure.verdict import Measurement
from harness.run.agenda import Agenda, Runner
from harness.run.fingerprints import own_code
from problems.quiet import silenced
from solvers.registry import relocated

POLL_SECONDS = 0.1
CONNECT_SECONDS = 10
ONE_AT_A_TIME = threading.Lock()  # on a worker, even if it has many threads and several runs share it
LAUNCHER = Launcher()  # a worker's, which lasts as long as it does


@contextmanager
def connected(address: str) -> Iterator[Runner]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install distributed (the 'cluster' extra)") from None
    if not re.fullmatch(r"((tcp|tls|ws|wss|ucx)://)?[^/\s]+:\d{1,5}", address):
        raise ValueError(f"--scheduler takes an address such as tcp://127.0.0.1:8786, not {address!r}")
    with _dask_silenced():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            yield partial(_run_on, client)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask would print tracebacks of what is handled here."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        if level != logging.CRITICAL:  # or else a run on another thread may have set it, and will put it back
            logger.setLevel(level)


def _run_on(client: Any, agenda: Agenda) -> None:
    entrants = {case.solver: case.entrant for case in agenda.waiting}
    adapters = {label: entrant.adapter() for label, entrant in entrants.items()}
    files = {label: adapter.files() if adapter.files else {} for label, adapter in adapters.items()}
    jobs: dict[str, tuple[Case, Any]] = {}
    retried: set[tuple[Any, ...]] = set()
    said_waiting = False
    while agenda.waiting or jobs:
        workers = _workers(client)
        if not workers and not said_waiting:
            print("Waiting for a worker to join the cluster", file=sys.stderr)
        said_waiting = not workers

        for worker, (case, future) in list(jobs.items()):
            if worker in workers and not future.done():
                continue
            del jobs[worker]
            measurement = _collect(future, worker) if worker in workers else None
            future.cancel()
            if measurement is None and case.key not in retried:
                print(f"The worker {worker} was lost; {case} will be tried again", file=sys.stderr)
                retried.add(case.key)
                agenda.put_back(case)
            else:
                agenda.finish(
                    case, measurement or Measurement(Result.of(case, "error", "two workers in turn died on it"))
                )

        for worker in workers - set(jobs):
            if taken := agenda.take():
                task = partial(_measure_there, taken, agenda.reference(taken), files[taken.solver], own_code())
                jobs[worker] = taken, _submit(client, task, worker)
        time.sleep(POLL_SECONDS)


def _workers(client: Any) -> set[str]:
    try:
        if client.status == "running":
            return set(client.nthreads())
    except (OSError, RuntimeError, AttributeError):
        pass
    raise ValueError("the Dask scheduler is gone; any finished cases are stored, and --resume does the rest")


def _submit(client: Any, task: partial[Measurement], worker: str) -> Any:
    wrapped = partial(call_pickled, pickle.dumps(task))  # which also keeps Dask from searching it for futures
    with silenced():  # that a user's matrix makes for a large message
        return client.submit(wrapped, workers=[worker], allow_other_workers=False, pure=False)


def _collect(future: Any, worker: str) -> Measurement | None:
    """None if the worker was lost on the way."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        return future.result(timeout=3 * CONNECT_SECONDS)
    except (KilledWorker, CancelledError, TimeoutError):
        return None
    except Exception as error:
        raise ValueError(f"the worker {worker} cannot run cases ({type(error).__name__}: {error})") from None


def _measure_there(case: Case, reference: Reference | None, files: dict[str, bytes], code: str) -> Measurement:
    from distributed import get_worker

    if own_code() != code:
        raise RuntimeError("it has another version of drot-harness; install the same one on every machine")
    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    with ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="drot-solver-") as folder:
        for name, content in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
            Path(folder, name).chmod(0o700)
        if files:
            spec = case.entrant.spec
            spec = replace(spec, target=relocated(spec.target, lambda path: Path(folder, path.name)))
            case = replace(case, entrant=replace(case.entrant, spec=spec))
        measurement = measure(case, reference, LAUNCHER, abandoned)
    measurement.result.machine += f"/{worker.name}"
    return replace(measurement, solution=None)
