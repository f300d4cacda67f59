"""Runs the command and has something happen at its nth statement or commit in the warehouse."""

import itertools
import multiprocessing
import os
import signal
from contextlib import contextmanager

import sqlalchemy as sa

from tests.helpers import emptyshelf


@contextmanager
def at_each_statement(action):
    def before_statement(_connection, _cursor, statement, *_):
        action(statement)

    def before_commit(_connection):
        action("COMMIT")

    listeners = {"before_cursor_execute": before_statement, "commit": before_commit}
    for event, listener in listeners.items():
        sa.event.listen(sa.Engine, event, listener)
    try:
        yield
    finally:
        for event, listener in listeners.items():
            sa.event.remove(sa.Engine, event, listener)


def start(arguments, kill_at=None):
    """A process that runs the command, and gets SIGKILL at the statement numbered `kill_at`."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # Children are forked from a server that has already paid for the imports.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["great_expectations", "pipeline.steps.night"])
    process = context.Process(target=_run, args=(arguments, kill_at, dict(os.environ)))
    process.start()
    return process


def exit_code(process):
    process.join()
    return process.exitcode


def _run(arguments, kill_at, environment):
    os.environ.update(environment)
    counter = itertools.count()
    with at_each_statement(lambda _: next(counter) == kill_at and os.kill(os.getpid(), signal.SIGKILL)):
        emptyshelf(*arguments)
