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
from logging.handlers import QueueHandler, QueueListener
from typing import Any

from pipeline.errors import EmptyshelfError
from pipeline.progress import no_bars, track
from pipeline.quality import gates

Step = Callable[[str], None]
MAX_DEFAULT_WORKERS = 4  # A worker may need 2 GiB, and a laptop has more cores than that allows.

log = logging.getLogger(__name__)
_workers = ContextVar("workers", default=1)
_step: ContextVar[Step] = ContextVar("step")


@contextmanager
def worker_processes(count: int | None) -> Iterator[None]:
    # Workers are forked, and so share the parsed files. Only Linux can fork safely.
    can_fork = sys.platform == "linux"
    token = _workers.set((count or min(len(os.sched_getaffinity(0)), MAX_DEFAULT_WORKERS)) if can_fork else 1)
    try:
        yield
    finally:
        _workers.reset(token)


def run_stores(step: Step, stores: Sequence[str], description: str) -> dict[str, Exception]:
    """The errors by store. The step leaves its results in the warehouse: a worker's memory is its own."""
    workers = min(_workers.get(), len(stores))
    if workers > 1:
        gates.library()  # Imported once here, and not in each worker at each step.
        outcomes = _in_processes(step, stores, workers, description)
    else:
        outcomes = {store: _attempt(step, store) for store in track(stores, description)}
    return {store: error for store, error in outcomes.items() if error}


def _attempt(step: Step, store: str) -> Exception | None:
    """The error is rebuilt from its text, since a driver's own may not survive the way out of a worker."""
    try:
        step(store)
    except EmptyshelfError as error:
        return type(error)(str(error))
    except Exception as error:
        log.exception("Store %s failed", store)
        return EmptyshelfError(f"{type(error).__name__}: {error}")
    return None


def _in_processes(
    step: Step, stores: Sequence[str], workers: int, description: str
) -> dict[str, Exception | None]:
    context = multiprocessing.get_context("fork")
    records = context.Queue()
    listener = QueueListener(records, *logging.getLogger("pipeline").handlers)
    outcomes: dict[str, Exception | None] = {}
    with ProcessPoolExecutor(workers, context, _start_worker, (step, records)) as pool:
        try:
            pending = {store: pool.submit(_work, store) for store in stores}
            listener.start()  # After the fork, which the first submission makes.
            for store in track(stores, description):
                outcomes[store] = pending[store].result()
        except BrokenProcessPool:
            pass
        except KeyboardInterrupt:
            for worker in multiprocessing.active_children():
                worker.kill()  # Its transaction and its lock end with it.
            raise
    if len(outcomes) == len(stores):
        listener.stop()
    elif len(stores) == 1:
        outcomes[stores[0]] = EmptyshelfError("Its process was killed, perhaps for lack of memory.")
    else:
        # One dead worker takes the pool down. Alone, each store shows whether it was the cause.
        for store in stores[len(outcomes) :]:
            outcomes |= _in_processes(step, [store], 1, description)
    return outcomes


def _start_worker(step: Step, records: Any) -> None:
    _step.set(step)
    no_bars()
    logging.getLogger("pipeline").handlers = [QueueHandler(records)]
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A worker of a killed command must not go on holding a store's lock."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(store: str) -> Exception | None:
    return _attempt(_step.get(), store)
