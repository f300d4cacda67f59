"""Text, numbers and dates in the chain's language. CONTRIBUTING.md says how to mark a text.

The language belongs to the process, since an installation has only one. Loading the settings selects it,
so it holds for the command, Airflow's tasks, the pages' threads and forked workers alike.
English is the source's own text, and loads neither a catalogue nor Babel.
"""

import functools
import gettext
import io
import os
import string
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from pipeline.resources import settings_file

ENGLISH = "en"
CATALOGUES = Path(__file__).parent / "translations"

Key = TypeVar("Key")


@dataclass
class _Choice:
    language: str = ENGLISH
    currency: str | None = None


_chosen = _Choice()


def languages() -> list[str]:
    return [ENGLISH, *sorted(path.stem for path in CATALOGUES.glob("*.po"))]


def current_language() -> str:
    return _chosen.language


def select_language(language: str, currency: str | None = None) -> None:
    _chosen.language, _chosen.currency = language, currency


def select_configured_language(flags: Mapping[str, Any]) -> None:
    """For text that comes before the settings are loaded, such as the help, or a fault in the settings.

    It looks where they look, without their slow imports, and leaves it to them to report what is wrong.
    """
    written: dict[str, Any] = {}
    if path := settings_file():
        import tomllib

        with suppress(OSError, ValueError):
            written = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    language, currency = (
        flags.get(name) or os.environ.get(f"EMPTYSHELF_{name.upper()}") or written.get(name)
        for name in ("language", "currency")
    )
    is_known = language and language in languages()
    select_language(str(language) if is_known else ENGLISH, str(currency).upper() if currency else None)


@contextmanager
def speaking(language: str, currency: str | None = None) -> Iterator[None]:
    """Another language for the length of the block. It holds for all threads, so it is not for a page."""
    before = _chosen.language, _chosen.currency
    select_language(language, currency)
    try:
        yield
    finally:
        select_language(*before)


def tr(message: str, /, **values: Any) -> str:
    """The message in the chosen language, with the values in its named placeholders."""
    return filled(_catalogue(_chosen.language).gettext(message) if message else "", values)


def tr_plural(one: str, many: str, count: float, /, **values: Any) -> str:
    """The form that suits `count`, which also fills `{count}` unless the values have their own."""
    whole = int(count) if float(count).is_integer() else 2  # 1.5 takes the plural.
    return filled(_catalogue(_chosen.language).ngettext(one, many, whole), {"count": count} | values)


def tr_as(context: str, message: str, /, **values: Any) -> str:
    """For English words with several meanings, as "Order" is both a noun and a verb."""
    return filled(_catalogue(_chosen.language).pgettext(context, message), values)


def translatable(message: str) -> str:
    """Marks a constant for the catalogue and leaves it in English, for `tr` to translate when it is shown."""
    return message


class Translated(Mapping[Key, str]):
    """A constant table of texts, each of which is translated when it is looked up."""

    def __init__(self, english: Mapping[Key, str]) -> None:
        self.english = english

    def __getitem__(self, key: Key) -> str:
        return tr(self.english[key])

    def __iter__(self) -> Iterator[Key]:
        return iter(self.english)

    def __len__(self) -> int:
        return len(self.english)


def filled(text: str, values: Mapping[str, Any]) -> str:
    """As `str.format`, with numbers and dates in the language's way. Without values, braces are only text."""
    return _Placeholders().vformat(text, (), values) if values else text


class _Placeholders(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, date) and not isinstance(value, datetime) and not format_spec:
            return numeric_date(value)
        if isinstance(value, Real):
            return number(value, format_spec)
        return format(value, format_spec)


def number(value: Any, spec: str = ",.0f") -> str:
    """As `format(value, spec)`, with the language's separators."""
    return with_separators(format(value, spec))


def with_separators(figures: str) -> str:
    """A number that is already written in English, such as 1,234.5, with the language's separators."""
    return figures.translate(_separators(_chosen.language))


def percent(share: float, decimals: int = 0) -> str:
    return number(share, f".{decimals}%")


def money(amount: float, decimals: int = 2) -> str:
    """With the sign of the setting `currency`, if there is one."""
    if _chosen.currency is None:
        return number(amount, f",.{decimals}f")
    from babel import Locale, numbers

    pattern = str(Locale.parse(_chosen.language).currency_formats["standard"].pattern)
    pattern = pattern.replace("0.00", f"{0:.{decimals}f}")
    return numbers.format_currency(
        float(amount), _chosen.currency, pattern, _chosen.language, currency_digits=False
    )


def has_currency() -> bool:
    return _chosen.currency is not None


def numeric_date(day: date) -> str:
    """2025-05-03, or 03/05/2025."""
    return _local_date(day, "yMd") or day.isoformat()[:10]


def numeric_time(moment: datetime) -> str:
    """2025-05-03 14:30, or 03/05/2025 14:30."""
    return f"{numeric_date(moment)} {moment:%H:%M}"


def day_and_month(day: date, *, with_year: bool = False) -> str:
    """3 May, or 03/05."""
    if with_year:
        return _local_date(day, "yMd") or f"{day.day} {day:%b %Y}"
    return _local_date(day, "MMdd") or f"{day.day} {day:%b}"


def written_date(day: date) -> str:
    """3 May 2025, or 3 de maio de 2025."""
    return _local_date(day, "long") or f"{day.day} {day:%B %Y}"


def full_date(day: date) -> str:
    """Saturday 3 May 2025, or sábado, 3 de maio de 2025."""
    return _local_date(day, "full") or f"{day:%A} {day.day} {day:%B %Y}"


def month_and_year(day: date) -> str:
    """May 2025, or 05/2025."""
    return _local_date(day, "yMM") or f"{day:%b %Y}"


def short_weekday(day: date) -> str:
    """Sat, or sáb."""
    return _local_date(day, "E").rstrip(".") or f"{day:%a}"


def listed(words: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = words
    return tr("{others} and {last}", others=", ".join(others), last=last) if others else last


def _local_date(day: date, form: str) -> str:
    """In a form of the Unicode locale data: a named one, or a skeleton of fields. It is empty in English."""
    if _chosen.language == ENGLISH:
        return ""
    from babel import dates

    plain = date(day.year, day.month, day.day)
    if form in ("long", "full"):
        return dates.format_date(plain, form, _chosen.language)
    return dates.format_skeleton(form, plain, locale=_chosen.language)


@functools.cache
def _separators(language: str) -> dict[int, str]:
    if language == ENGLISH:
        return {}
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord(","): get_group_symbol(language), ord("."): get_decimal_symbol(language)}


@functools.cache
def _catalogue(language: str) -> gettext.NullTranslations:
    """Compiled in memory, so that no compiled file can be stale. A missing translation shows in English."""
    if language == ENGLISH:
        return gettext.NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    compiled = io.BytesIO()
    with (CATALOGUES / f"{language}.po").open("rb") as file:
        write_mo(compiled, read_po(file))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)
