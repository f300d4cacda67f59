"""The command's help and usage errors in the chosen language. Typer builds them before any command runs."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import typer

from pipeline.language import ENGLISH, current_language, tr
from pipeline.library_messages import from_library
from pipeline.sources.erp.queries import profile_names


def run_translated(app: typer.Typer, arguments: list[str], name: str) -> None:
    if current_language() == ENGLISH:
        app(arguments, prog_name=name)
        return
    root = typer.main.get_command(app)
    for owner, attribute, message in help_texts(root):
        setattr(owner, attribute, tr(message, profiles=", ".join(profile_names())))
    for command in _commands(root):
        _translate_frame(command)
    with _typers_own_words():
        root(arguments, prog_name=name)


def help_texts(root: Any) -> Iterator[tuple[Any, str, str]]:
    """Each text of the help, as a message, with the command or flag and the attribute that hold it."""
    profiles = ", ".join(profile_names())
    for command in _commands(root):
        for owner in (command, *command.params):
            for attribute in ("help", "rich_help_panel", "metavar"):
                text = getattr(owner, attribute, None)
                if text and isinstance(text, str):
                    plain = inspect.cleandoc(text).replace("{", "{{").replace("}", "}}")
                    yield owner, attribute, plain.replace(profiles, "{profiles}")


def _commands(command: Any) -> Iterator[Any]:
    yield command
    for below in getattr(command, "commands", {}).values():
        yield from _commands(below)


def _translate_frame(command: Any) -> None:
    """The usage line and the flag --help, which every command has."""
    usage_of, help_option_of = command.get_usage, command.get_help_option

    def get_usage(context: Any) -> str:
        usage = usage_of(context).replace("Usage:", tr("Usage:"), 1).replace("[OPTIONS]", tr("[OPTIONS]"))
        return usage.replace("COMMAND [ARGS]", tr("COMMAND [ARGS]"))

    def get_help_option(context: Any) -> Any:
        option = help_option_of(context)
        option.help = tr("Show this message and exit.")
        return option

    command.get_usage, command.get_help_option = get_usage, get_help_option


@contextmanager
def _typers_own_words() -> Iterator[None]:
    """Typer keeps its headings in constants of `rich_utils`, which is its way to let them be changed."""
    from typer import rich_utils

    replacements = {
        "DEFAULT_STRING": tr("[default: {value}]", value="{}"),
        "REQUIRED_LONG_STRING": tr("[required]"),
        "ARGUMENTS_PANEL_TITLE": tr("Arguments"),
        "OPTIONS_PANEL_TITLE": tr("Options"),
        "COMMANDS_PANEL_TITLE": tr("Commands"),
        "ERRORS_PANEL_TITLE": tr("Error"),
        "ABORTED_TEXT": tr("Aborted."),
        "RICH_HELP": tr("Try [blue]'{command_path} {help_option}'[/] for help."),
        "rich_format_error": _translating(rich_utils.rich_format_error),
    }
    with ExitStack() as restoring:
        for name, replacement in replacements.items():
            restoring.callback(setattr, rich_utils, name, getattr(rich_utils, name, None))
            setattr(rich_utils, name, replacement)
        yield


def _translating(show_error: Callable[[Any], None]) -> Callable[[Any], None]:
    def show(error: Any) -> None:
        message = from_library(error.format_message())
        error.format_message = lambda: message
        show_error(error)

    return show
