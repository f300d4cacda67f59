"""Settings for correcting demand and forecasting it."""

from typing import Literal

from pydantic import Field, field_validator

from pipeline.language import tr, tr_as
from pipeline.settings.base import SettingsGroup


class ForecastSettings(SettingsGroup):
    forecast_method: str = "auto"
    """How demand is forecast: `auto` blends by backtest. The forecasting page lists the other names."""

    forecast_periods: int = Field(default=11, ge=1, le=52)
    """Weeks or months to forecast: enough for the longest usual lead time and review period together."""

    holidays: str | None = None
    """The country whose public holidays the forecast learns, with a state if wanted: `BR` or `BR-SP`.
    Christmas, Easter, Carnival and Corpus Christi need no setting."""

    stockout_fill: Literal["expected", "third_quartile", "none"] = "expected"
    """What fills in sales lost to a stockout. The third quartile errs more by item; `none` keeps sales."""

    forecast_history_years: int = Field(default=5, ge=1, le=20)
    """How far back forecasts look: enough to average several of each season."""

    corrected_demand_periods: int = Field(default=52, ge=0)
    """Weeks or months kept in `corrected_demand`. Every forecast rewrites them, so the default is modest."""

    weekly_schedule: str = "0 5 * * 1"
    """When the weekly DAG forecasts, as cron in `timezone`: after Monday's night, with a whole week known."""

    @field_validator("holidays")
    @classmethod
    def _known_place(cls, place: str | None) -> str | None:
        if not place:
            return None
        from holidays import list_supported_countries

        country, _, subdivision = place.strip().upper().replace("_", "-").replace(" ", "-").partition("-")
        subdivisions = list_supported_countries().get(country)
        if subdivisions is None:
            raise ValueError(
                tr(
                    "{country!r} is no country's ISO code. Write one such as BR, or BR-SP with a state",
                    country=country,
                )
            )
        if subdivision and subdivision not in subdivisions:
            raise ValueError(
                tr(
                    "{country} has no {subdivision!r}. It has {subdivisions}",
                    country=country,
                    subdivision=subdivision,
                    subdivisions=", ".join(subdivisions) or tr_as("subdivisions", "none"),
                )
            )
        return f"{country}-{subdivision}" if subdivision else country
