"""Questions about a file that only its user can settle, gathered into one refusal with one answer."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.settings.sources import SourceSettings

log = logging.getLogger(__name__)


class DoubtError(InputError):
    """Something can be read in more than one way. `advice` has the settings for the likeliest."""

    def __init__(self, cause: str, advice: Mapping[str, Any]) -> None:
        super().__init__(cause, advice)
        self.cause, self.advice = cause, advice

    def __str__(self) -> str:
        return "\n".join([self.cause, _where_to_paste(is_set=False), as_toml(self.advice)])


class Result(Protocol):
    @property
    def totals(self) -> str:
        """What was read, in a sentence."""

    @property
    def doubts(self) -> Sequence[DoubtError]:
        """Those that need not stop the reading, since a gate will hold back the stores that they touch."""


_Result = TypeVar("_Result", bound=Result)


def read_or_ask(read: Callable[[SourceSettings], _Result], settings: SourceSettings) -> _Result:
    """What `read` gives, or else one refusal for all its doubts.

    The reading is tried again with each piece of advice, so the settings that are printed are known to
    be enough, and the user sees what they lead to.
    """
    try:
        result = read(settings)
    except DoubtError as first:
        with _quietly():
            doubts, outcome = _follow_advice(read, settings, first)
        raise InputError(_refusal(doubts, outcome, settings)) from None
    for doubt in result.doubts:
        log.warning("%s", DoubtError(doubt.cause, _whole_advice([doubt], settings)))
    return result


def as_toml(advice: Mapping[str, Any]) -> str:
    """A line for each setting, ready to be pasted."""
    return "\n".join(f"    {name} = {_toml_value(value)}" for name, value in advice.items())


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_toml_value(str(key))} = {_toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    # JSON spells out the other control characters, and a terminal would not show these.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(f"\\u{ord(letter):04x}" if "\x7f" <= letter <= "\x9f" else letter for letter in text)


def _follow_advice(
    read: Callable[[SourceSettings], Result], settings: SourceSettings, first: DoubtError
) -> tuple[list[DoubtError], str]:
    """All the doubts, and what comes of taking their advice."""
    doubts: list[DoubtError] = []
    new: Sequence[DoubtError] = [first]
    tried = []
    while True:
        doubts += new
        advice = _whole_advice(doubts, settings)
        tried.append(advice)
        try:
            result = read(settings.model_copy(update=advice))
        except DoubtError as doubt:
            if _whole_advice([*doubts, doubt], settings) in tried:
                return doubts, tr("This is then left to mend: {cause}", cause=doubt.cause)
            new = [doubt]
        except InputError as error:
            return doubts, tr("This is then left to mend: {cause}", cause=error)
        else:
            new = result.doubts
            if _whole_advice([*doubts, *new], settings) in tried:
                return doubts, tr(
                    "It then reads as {totals} Check that against your own figures.", totals=result.totals
                )


def _whole_advice(doubts: Sequence[DoubtError], settings: SourceSettings) -> dict[str, Any]:
    """A table such as `columns` can be set only once, so it repeats what the user has in it already."""
    whole: dict[str, Any] = {}
    for doubt in doubts:
        for name, value in doubt.advice.items():
            if isinstance(value, Mapping):
                whole[name] = {**whole.get(name, getattr(settings, name)), **value}
            else:
                whole[name] = value
    return whole


def _refusal(doubts: Sequence[DoubtError], outcome: str, settings: SourceSettings) -> str:
    advice = _whole_advice(doubts, settings)
    is_set = any(name in settings.model_fields_set for name in advice)
    return "\n".join(
        [*(doubt.cause for doubt in doubts), _where_to_paste(is_set=is_set), as_toml(advice), outcome]
    )


def _where_to_paste(*, is_set: bool) -> str:
    if is_set:
        return tr(
            "For the likeliest reading, put this in emptyshelf.toml, in place of any line of the same name:"
        )
    return tr("For the likeliest reading, put this in emptyshelf.toml:")


@contextmanager
def _quietly() -> Iterator[None]:
    """A trial reading would repeat the first one's warnings."""
    logger = logging.getLogger(__package__)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
