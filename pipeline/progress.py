"""Progress of long work: a bar where the command has asked for one, otherwise a log line now and then."""

import logging
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from pipeline.language import tr

LOG_SECONDS = 10

T = TypeVar("T")
log = logging.getLogger(__name__)
_bars: ContextVar[Progress | None] = ContextVar("bars", default=None)


@contextmanager
def progress_bars(console: Console) -> Iterator[None]:
    bars = Progress(console=console, transient=True, redirect_stdout=False)
    token = _bars.set(bars if console.is_terminal else None)
    try:
        yield
    finally:
        _bars.reset(token)
        if bars.live.is_started:
            bars.stop()


def no_bars() -> None:
    """For a forked process, which must leave the terminal to its parent."""
    _bars.set(None)


def track(parts: Collection[T], description: str) -> Iterator[T]:
    if bars := _bars.get():
        bars.start()
        task = bars.add_task(escape(description), total=len(parts))
        try:
            for part in parts:
                yield part
                bars.advance(task)
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()
        return
    logged_at = time.monotonic()
    for done, part in enumerate(parts, 1):
        yield part
        if time.monotonic() - logged_at > LOG_SECONDS:
            log.info(
                tr("{description}: {done} of {count}", description=description, done=done, count=len(parts))
            )
            logged_at = time.monotonic()
