"""Settings for correcting demand and forecasting it."""

from typing import Literal

from pydantic import Field

from pipeline.settings.base import SettingsGroup


class ForecastSettings(SettingsGroup):
    forecast_method: str = "auto"
    """How demand is forecast: `auto` blends by backtest. The forecasting page lists the other names."""

    forecast_periods: int = Field(default=11, ge=1, le=52)
    """Weeks or months to forecast: enough for the longest usual lead time and review period together."""

    stockout_fill: Literal["expected", "third_quartile", "none"] = "expected"
    """What stands in for sales lost to a stockout. The third quartile overstates them; `none` keeps sales."""
