"""Settings for scoring stockouts."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from pipeline.settings.base import SettingsGroup


class DetectionSettings(SettingsGroup):
    detector: Literal["auto", "learned", "statistical", "fuzzy"] = "auto"
    """What writes `probability` and the alerts. `auto` is the best that the data supports."""

    warm_up_days: int = Field(28, ge=0)
    """An item is scored from this many days after its first movement: four of each weekday to judge by."""

    dormant_days: int = Field(120, ge=1, le=730)
    """An item with no movement for this long is taken as delisted and no longer scored."""

    fuzzy_profile: Path | None = None
    """A file of triangles, rules and cut-off, as `calibrate` writes. Unset, the published ones are used."""

    fuzzy_engine: Literal["exact", "scikit-fuzzy"] = "exact"
    """`scikit-fuzzy` is the reference, for checking: it gives the same risks thousands of times slower."""
