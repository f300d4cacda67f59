"""Settings for scoring stockouts."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from pipeline.settings.base import SettingsGroup


class DetectionSettings(SettingsGroup):
    detector: Literal["auto", "learned", "statistical", "fuzzy", "mean_limit", "median_limit"] = "auto"
    """What writes `probability` and the alerts. `auto` is the best that the data supports. The last three
    are published methods, kept as baselines."""

    warm_up_days: int = Field(28, ge=0)
    """An item is scored from this many days after its first movement: four of each weekday to judge by."""

    dormant_days: int = Field(120, ge=1, le=730)
    """An item with no movement for this long is taken as delisted and no longer scored."""

    excluded_categories: list[str] = Field(default_factory=list)
    """Categories, at any level and in any letter case, whose items get no alert and no order."""

    fuzzy_profile: Path | None = None
    """A file of triangles, rules and cut-off, as `calibrate` writes. Unset, the published ones are used."""

    fuzzy_engine: Literal["exact", "scikit-fuzzy"] = "exact"
    """`scikit-fuzzy` is the reference, for checking: it gives the same risks thousands of times slower."""

    alert_probability: float = Field(0.5, ge=0, le=1)
    """A zero-sale day is an alert above this probability: an empty shelf is then likelier than not.
    `evaluate` shows what other values would give. The fuzzy rules have their own cut-off, in the profile."""

    partial_alert_probability: float = Field(0.6, ge=0, le=1)
    """The same for a day with sales. It is higher because that shelf may have been refilled by morning."""

    partial_min_units: float = Field(5, ge=0)
    """A day with sales is an alert only if this many units were expected. Below it, a poor day is chance."""

    @property
    def is_learning(self) -> bool:
        return self.detector in ("auto", "learned")

    @property
    def is_published(self) -> bool:
        """A published method's alerts stay its own: only `not_stocked` holds one back."""
        return self.detector in ("fuzzy", "mean_limit", "median_limit")
