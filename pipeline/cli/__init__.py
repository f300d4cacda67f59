"""The `emptyshelf` command: arguments and printing. Commands import what they need when they run."""

import io
import logging
import os
import sys
from importlib.metadata import version
from itertools import pairwise
from typing import Annotated

import typer

from pipeline.cli import (
    alerts,
    connect,
    dags,
    demo,
    doctor,
    evaluate,
    explain,
    feedback,
    forecasting,
    nights,
    ordering,
    proof,
    purchasing,
    report,
    simulation,
    unload,
)
from pipeline.cli.printing import ConsoleHandler, say
from pipeline.cli.translating import run_translated
from pipeline.errors import EmptyshelfError
from pipeline.language import select_configured_language, tr

# Typer's own tracebacks can show local variables, and those hold URLs with passwords.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _commands in (
    demo,
    nights,
    alerts,
    explain,
    feedback,
    ordering,
    purchasing,
    report,
    proof,
    evaluate,
    forecasting,
    simulation,
    doctor,
    unload,
    connect,
    dags,
):
    app.add_typer(_commands.app)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(version("emptyshelf"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Find empty shelves in a retailer's stock ledger, and correct forecasts and orders for them."""


def _assigned(arguments: list[str]) -> dict[str, str]:
    """What --set gives, which Typer has yet to read."""
    assignments = [word.removeprefix("--set=") for word in arguments if word.startswith("--set=")]
    assignments += [word for flag, word in pairwise(arguments) if flag == "--set"]
    return dict(assignment.partition("=")[::2] for assignment in assignments)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Whatever the locale, a pipe gets what --output would, and a terminal what it can show.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    arguments = sys.argv[1:] if arguments is None else arguments
    select_configured_language(_assigned(arguments))
    log = logging.getLogger("pipeline")
    log.handlers, log.propagate = [ConsoleHandler()], False
    log.setLevel(logging.INFO)
    try:
        run_translated(app, arguments, "emptyshelf")
    except EmptyshelfError as error:
        say(f"{tr('Error')}: {error}", "red")
        sys.exit(error.exit_status)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
