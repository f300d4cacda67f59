"""The functions of `pipeline.language`, as templates call them."""

from collections.abc import Callable
from datetime import date
from numbers import Real
from typing import Any

import jinja2
from jinja2.nodes import EvalContext
from markupsafe import Markup, escape

from pipeline import language

_FORMATTERS: tuple[Callable[..., str], ...] = (
    language.number,
    language.percent,
    language.money,
    language.numeric_date,
    language.numeric_time,
    language.day_and_month,
    language.written_date,
    language.full_date,
    language.month_and_year,
    language.short_weekday,
    language.listed,
)


def install(environment: jinja2.Environment) -> None:
    formatters = {formatter.__name__: formatter for formatter in _FORMATTERS}
    environment.filters |= formatters | {"translated": language.tr}
    environment.globals |= formatters
    for function in (language.tr, language.tr_plural, language.tr_as):
        environment.globals[function.__name__] = _escaping(function)
    environment.globals["current_language"] = language.current_language


def _escaping(translate: Callable[..., str]) -> Callable[..., str]:
    """In HTML a message is markup, as the template around it is, and its values are escaped.

    So a message must be ours. Stored text is translated with the filter `translated`, which trusts nothing.
    """

    @jinja2.pass_eval_context
    def in_template(context: EvalContext, /, *message: Any, **values: Any) -> str:
        if not context.autoescape:
            return translate(*message, **values)
        return Markup(translate(*message, **{name: _escaped(value) for name, value in values.items()}))

    return in_template


def _escaped(value: Any) -> Any:
    """Numbers and dates are left for the placeholder to format."""
    return value if isinstance(value, Real | date) else escape(value)
