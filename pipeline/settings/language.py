"""Settings for how text, numbers and money are shown."""

from pydantic import field_validator

from pipeline.language import ENGLISH, languages, tr
from pipeline.settings.base import SettingsGroup


class LanguageSettings(SettingsGroup):
    language: str = ENGLISH
    """The language of pages, reports, e-mails, exports and the command, with its way of writing numbers and
    dates: `en`, or `pt` for Brazilian Portuguese."""

    currency: str | None = None
    """The ISO code of the chain's money, such as `BRL`. Amounts are then shown with its sign. Nothing is
    converted."""

    @field_validator("language")
    @classmethod
    def _has_catalogue(cls, code: str) -> str:
        if code not in languages():
            raise ValueError(tr("{code!r} is not one of {known}", code=code, known=", ".join(languages())))
        return code

    @field_validator("currency")
    @classmethod
    def _currency_exists(cls, code: str | None) -> str | None:
        if code is None:
            return None
        from babel.numbers import is_currency

        if not is_currency(code.upper()):
            raise ValueError(tr("{code!r} is not a currency's code, as BRL is", code=code))
        return code.upper()
