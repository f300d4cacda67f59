"""What Typer, Pydantic and Starlette tell users. They write only English, which is recognised here."""

import re
import string

from pipeline.language import ENGLISH, current_language, tr, translatable

# The first that fits is taken. A {cause} is itself one of these, or a message of our own.
_MESSAGES = (
    translatable("Invalid value for {name}: {cause}"),
    translatable("Invalid value: {cause}"),
    translatable("Missing option {name}."),
    translatable("Missing argument {name}. Choose from:{choices}"),
    translatable("Missing argument {name}."),
    translatable("Missing command."),
    translatable("No such command {name}. Did you mean {other}?"),
    translatable("No such command {name}."),
    translatable("No such option: {name} (Possible options: {others})"),
    translatable("No such option: {name}"),
    translatable("Option {name} requires an argument."),
    translatable("Option {name} does not take a value."),
    translatable("Got unexpected extra argument(s) ({arguments})"),
    translatable("{value} is not one of {choices}."),
    translatable("{value} is not in the range {range}."),
    translatable("{value} is not a valid {kind}."),
    translatable("Input should be greater than or equal to {limit}"),
    translatable("Input should be greater than {limit}"),
    translatable("Input should be less than or equal to {limit}"),
    translatable("Input should be less than {limit}"),
    translatable("Input should be a valid integer{detail}"),
    translatable("Input should be a valid number{detail}"),
    translatable("Input should be a valid boolean{detail}"),
    translatable("Input should be a valid date{detail}"),
    translatable("Input should be a valid string"),
    translatable("Input should be a valid list"),
    translatable("Input should be a valid tuple"),
    translatable("Input should be a valid dictionary"),
    translatable("Input should be a finite number"),
    translatable("Input should be '{choices}' or '{last}'"),
    translatable("String should have at most {limit} characters"),
    translatable("Field required"),
    translatable("Not Found"),
    translatable("Method Not Allowed"),
    translatable("Forbidden"),
)


def from_library(text: str) -> str:
    """The text in the chosen language. One that is not recognised stays as it is."""
    if current_language() == ENGLISH:
        return text
    for message in _MESSAGES:
        if found := re.fullmatch(_pattern(message), text, re.DOTALL):
            values = found.groupdict()
            if "cause" in values:
                values["cause"] = from_library(values["cause"].removeprefix("Value error, "))
            if "detail" in values:
                values["detail"] = (
                    ""  # The library's account of its parser, which adds nothing to the remedy.
                )
            return tr(message, **values)
    return text


def _pattern(message: str) -> str:
    pieces = string.Formatter().parse(message)
    return "".join(re.escape(words) + (f"(?P<{name}>.*?)" if name else "") for words, name, _, _ in pieces)
