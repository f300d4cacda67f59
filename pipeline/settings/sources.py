"""Settings for reading an ERP or files."""

from pipeline.settings.base import SettingsGroup


class SourceSettings(SettingsGroup):
    timezone: str = "UTC"
    """The chain's time zone, such as `America/Sao_Paulo`. It decides which day a timestamp belongs to."""
