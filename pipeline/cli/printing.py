"""Messages and logs, on standard error."""

import logging
import re

from rich.console import Console
from rich.text import Text

console = Console(stderr=True, highlight=False)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Data must not be able to send escape sequences to the terminal."""
    return _CONTROL_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text)


def say(message: str, style: str = "") -> None:
    console.print(Text(printable(message), style), soft_wrap=True)


class ConsoleHandler(logging.Handler):
    """Logs above any progress bars."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"{record.levelname.capitalize()}: {self.format(record)}", "yellow")
        else:
            say(self.format(record))
