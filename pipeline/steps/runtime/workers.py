"""Runs a step for each store, in several processes where the command has asked for them.

Under Airflow the executor spreads the stores, and this runs them one after another.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from logging.handlers import QueueHandler, QueueListener
from typing import Any, TypeVar

from pipeline.errors import EmptyshelfError, UnreachableError, cause_of
from pipeline.language import tr
from pipeline.progress import no_bars, track
from pipeline.quality import gates
from pipeline.steps.runtime.job import Job

T = TypeVar("T")
Step = Callable[[str], object]
MAX_DEFAULT_WORKERS = 4  # Chosen: a worker may need 2 GiB, and a laptop has more cores than that allows.

log = logging.getLogger(__name__)
_workers = ContextVar("workers", default=1)
_task: ContextVar[Callable[[str], Any]] = ContextVar("task")


class _KilledWorkerError(EmptyshelfError):
    pass


@contextmanager
def worker_processes(count: int | None) -> Iterator[None]:
    # Workers are forked, and so share the parsed files. Only Linux can fork safely.
    if sys.platform != "linux":
        count = 1
    elif not count:
        count = min(len(os.sched_getaffinity(0)), MAX_DEFAULT_WORKERS)
    token = _workers.set(count)
    try:
        yield
    finally:
        _workers.reset(token)


def run_stores(step: Step, stores: Sequence[str], description: str) -> dict[str, EmptyshelfError]:
    """The errors by store. The step leaves its results in the warehouse: a worker's memory is its own."""
    outages: list[UnreachableError] = []  # Each process fills its own copy.
    attempt = partial(_attempt, step, outages)
    if min(_workers.get(), len(stores)) > 1:
        gates.library()  # Imported once here, and not in each worker at each step.
    outcomes: dict[str, EmptyshelfError | None] = {}
    try:
        results = map_stores(attempt, stores)
        for store, outcome in zip(track(stores, description), results, strict=True):
            outcomes[store] = outcome
    except _KilledWorkerError:
        # One dead worker takes the pool down. Alone, each store shows whether it was the cause.
        for store in stores[len(outcomes) :]:
            try:
                alone = list(_in_processes(attempt, [store], workers=1))
                outcomes[store] = alone[0]
            except _KilledWorkerError as error:
                outcomes[store] = error
    return {store: error for store, error in outcomes.items() if error}


def map_stores(work: Callable[[str], T], stores: Sequence[str]) -> Iterator[T]:
    """The results in the order of the stores."""
    workers = min(_workers.get(), len(stores))
    return _in_processes(work, stores, workers) if workers > 1 else map(work, stores)


def _attempt(step: Step, outages: list[UnreachableError], store: str) -> EmptyshelfError | None:
    """The error is rebuilt from its text, since a driver's own may not survive the way out of a worker.

    Once this process has found a database unreachable, its later stores fail without each waiting for it.
    """
    if outages:
        return outages[0]
    try:
        step(store)
    except UnreachableError as error:
        outages.append(UnreachableError(str(error)))
        return outages[0]
    except EmptyshelfError as error:
        return type(error)(str(error))
    except Exception as error:
        log.exception(tr("Store {store} failed", store=store))
        return EmptyshelfError(cause_of(error))
    return None


def _in_processes(work: Callable[[str], T], stores: Sequence[str], workers: int) -> Iterator[T]:
    context = multiprocessing.get_context("fork")
    records = context.Queue()  # The workers' log records, which this process prints.
    others = set(multiprocessing.active_children())
    listener = QueueListener(records, *logging.getLogger("pipeline").handlers)
    with ProcessPoolExecutor(workers, context, _start_worker, (work, records)) as pool:
        try:
            results = pool.map(_work, stores)
            listener.start()  # After the fork, which the first submission makes.
            yield from results
        except BrokenProcessPool:
            raise _KilledWorkerError(tr("A worker process was killed, perhaps for lack of memory.")) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()  # Its transaction and its lock end with it.
            raise
    listener.stop()


def _start_worker(work: Callable[[str], Any], records: Any) -> None:
    _task.set(work)
    no_bars()
    logging.getLogger("pipeline").handlers = [QueueHandler(records)]
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker of a killed command must not go on holding a store's lock."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(store: str) -> Any:
    return _task.get()(store)


def for_each_store(step: Callable[[str], None], job: Job, description: str) -> dict[str, EmptyshelfError]:
    """Run the step for every store, whatever happens to the others, and return the errors."""
    return run_stores(step, job.stores, description)
