"""Settings for reading an ERP or files."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat, field_validator

from pipeline.language import tr
from pipeline.settings.base import SettingsGroup


class SourceSettings(SettingsGroup):
    timezone: str = "UTC"
    """The chain's time zone, such as `America/Sao_Paulo`. It decides which day a timestamp belongs to.
    Until it is set, a file's time with an offset keeps the day that is written."""

    store_timezones: dict[str, str] = Field(default_factory=dict)
    """Stores in another zone than the chain's, such as `{ "12" = "America/Manaus" }`."""

    erp: str = "plain"
    """The queries that read a PostgreSQL source: `plain` (tables named after the inputs), another of the
    [shipped profiles](connect.md), or the path of a folder with your own."""

    erp_timeout_seconds: float = Field(default=900, ge=0.001, le=86_400)
    """How long one query may run. A large store's whole history takes about a minute, so a query that
    needs fifteen is stuck, and is stopped before it weighs on the tills."""

    operations: dict[str, str] = Field(default_factory=dict)
    """Your own operation codes, such as `{ "5102" = "sale", "99" = "ignore" }`. A leading minus, as in
    `-sale`, is for a code whose quantities are written with the opposite sign. `transfer` is for a code
    that goes in or out by its sign."""

    columns: dict[str, str] = Field(default_factory=dict)
    """Your own headers, such as `{ "Artikel" = "sku", "Total" = "ignore" }`."""

    units: dict[str, PositiveFloat] = Field(default_factory=dict)
    """How many pieces a unit holds, such as `{ "CX" = 12 }`, where a ledger file counts an item in several
    units. Those that say their size, as `Dozens` and `Pack of 6` do, need no entry."""

    date_order: Literal["auto", "dmy", "mdy", "ymd"] = "auto"
    """How files write a date such as 03/04/2024. `auto` looks for a day above 12, and refuses to guess."""

    decimal_mark: Literal["auto", ".", ","] = "auto"
    """How files write a number such as 1.234. `auto` looks at the other numbers, and refuses to guess."""

    encoding: str = "auto"
    """The encoding of text files, such as `cp1250`. `auto` knows UTF-8 and UTF-16; for a code
    page it chooses the likeliest, and says so."""

    sheet: str | None = None
    """The sheet that holds the ledger, in a workbook where several could. `*` joins them all."""

    @field_validator("timezone", "store_timezones")
    @classmethod
    def _zones_exist(cls, given: str | dict[str, str]) -> str | dict[str, str]:
        for name in [given] if isinstance(given, str) else given.values():
            try:
                ZoneInfo(name)
            except (KeyError, ValueError, OSError):
                raise ValueError(
                    tr("{name!r} is not a time zone, as America/Sao_Paulo is", name=name)
                ) from None
        return given

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str) -> str:
        try:
            "a".encode("utf-8" if name == "auto" else name)
        except LookupError:
            raise ValueError(tr("{name!r} is not a text encoding, as cp1252 is", name=name)) from None
        return name
