"""Settings for scoring stockouts."""

from pipeline.settings.base import SettingsGroup


class DetectionSettings(SettingsGroup):
    warm_up_days: int = 28
    """An item is scored from this many days after its first movement: four of each weekday to judge by."""

    dormant_days: int = 120
    """An item with no movement for this long is taken as delisted and no longer scored."""
