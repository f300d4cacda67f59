"""Messages and logs, on standard error."""

import logging
import re

import typer
from rich.console import Console
from rich.text import Text

from pipeline.language import ENGLISH, current_language, tr

console = Console(stderr=True, highlight=False)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Data must not be able to send escape sequences to the terminal."""
    return _CONTROL_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text)


def say(message: str, style: str = "") -> None:
    console.print(Text(printable(message), style), soft_wrap=True)


def confirmed(question: str) -> bool:
    """Whether the user answers yes, in English or in the chosen language."""
    if current_language() == ENGLISH:
        return typer.confirm(question, err=True)
    answer = typer.prompt(f"{question} {tr('[y/N]')}", default="", show_default=False, err=True)
    return answer.strip().lower() in ("y", "yes", tr("yes"), tr("yes")[0])


class ConsoleHandler(logging.Handler):
    """Logs above any progress bars."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            level = tr("Warning") if record.levelno == logging.WARNING else tr("Error")
            say(f"{level}: {self.format(record)}", "yellow")
        else:
            say(self.format(record))
