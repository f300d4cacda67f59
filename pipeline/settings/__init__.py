"""All settings as one object: flags win over `EMPTYSHELF_*` variables, and those over `emptyshelf.toml`."""

import difflib
import tomllib
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from pipeline.errors import InputError
from pipeline.language import select_configured_language, select_language, tr
from pipeline.library_messages import from_library
from pipeline.resources import settings_file
from pipeline.settings.detection import DetectionSettings
from pipeline.settings.forecasting import ForecastSettings
from pipeline.settings.language import LanguageSettings
from pipeline.settings.operations import OperationSettings
from pipeline.settings.replenishment import ReplenishmentSettings
from pipeline.settings.sources import SourceSettings
from pipeline.settings.worklist import WorklistSettings


class Settings(
    OperationSettings,
    SourceSettings,
    DetectionSettings,
    ForecastSettings,
    ReplenishmentSettings,
    WorklistSettings,
    LanguageSettings,
):
    pass


class _Variables(BaseSettings, Settings):
    model_config = SettingsConfigDict(env_prefix="EMPTYSHELF_", env_ignore_empty=True)


def load_settings(**flags: Any) -> Settings:
    """Settings with the given flags on top. A flag that is None was not given.

    From here on, the process speaks their language.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    select_configured_language(given)
    try:
        settings = Settings(**{**_from_file(), **EnvSettingsSource(_Variables)(), **given})
    except SettingsError as error:
        raise InputError(
            tr("An EMPTYSHELF_ variable that holds a list or table must be JSON: {error}", error=error)
        ) from None
    except ValidationError as error:
        raise InputError("\n".join(map(_describe, error.errors()))) from None
    select_language(settings.language, settings.currency)
    return settings


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """`name=value` pairs. A list or a table is written as in TOML; anything else is taken as it stands."""
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(tr("Write a setting as --set name=value."))
        try:
            values[name.strip()] = (
                tomllib.loads(f"x = {value}")["x"] if value.startswith(("[", "{")) else value
            )
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                tr("Setting {name} is not a TOML list or table: {error}", name=name, error=error)
            ) from None
    return values


def _from_file() -> dict[str, Any]:
    if not (path := settings_file()):
        return {}
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(tr("Cannot read the settings in {path}: {error}", path=path, error=error)) from None


def _describe(problem: Any) -> str:
    name = ".".join(map(str, problem["loc"]))
    if problem["type"] != "extra_forbidden":
        cause = from_library(problem["msg"]).removeprefix("Value error, ").rstrip(".")
        return (
            tr("Setting {name}: {cause}.", name=name, cause=cause)
            if name
            else tr("Settings: {cause}.", cause=cause)
        )
    similar = difflib.get_close_matches(name, Settings.model_fields, n=1)
    return tr("There is no setting {name}.", name=name) + "".join(
        tr(" Did you mean {other}?", other=other) for other in similar
    )
