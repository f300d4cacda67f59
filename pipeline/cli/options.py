"""Flags that several commands share, and what the commands do with them first."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pipeline.cli.printing import console, say
from pipeline.errors import InputError
from pipeline.language import tr
from pipeline.sources.erp.queries import profile_names

if TYPE_CHECKING:
    import sqlalchemy as sa

    from pipeline.settings import Settings
    from pipeline.sources.base import Source

DEMO_FOLDER = Path("emptyshelf-demo")
DEMO_WAREHOUSE = DEMO_FOLDER / "warehouse.db"


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(tr("{text!r} is not a date such as 2025-03-31.", text=text)) from None


def date_option(flag: str, explanation: str) -> Any:
    return typer.Option(flag, parser=_parse_date, metavar="YYYY-MM-DD", help=explanation)


SourceFlag = Annotated[
    str | None,
    typer.Option("--source", help="The ERP's PostgreSQL URL, a ledger file, or a folder of inputs."),
]
WarehouseFlag = Annotated[
    str | None,
    typer.Option("--warehouse", help="A MySQL, MariaDB or SQLite URL. Default: emptyshelf.db here."),
]
StoresFlag = Annotated[list[str] | None, typer.Option("--store", help="Only this store. May be repeated.")]
StoreFlag = Annotated[str | None, typer.Option("--store", help="The store. Not needed if there is only one.")]
PeriodFlag = Annotated[
    Literal["day", "week", "month"],
    typer.Option("--period", help="What a ledger date stands for. Only days are scored for stockouts."),
]
AcceptDeletionsFlag = Annotated[
    bool, typer.Option("--accept-deletions", help="Follow the source even where much of it has vanished.")
]
FormatFlag = Annotated[
    Literal["table", "csv", "json", "xlsx"] | None,
    typer.Option("--format", help="Default: by the ending of --output, else a table."),
]
OutputFlag = Annotated[Path | None, typer.Option("--output", help="Write to this file.")]
SetFlag = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Any setting. May be repeated.")
]

_SOURCE_SETTINGS = {
    "erp": f"{', '.join(profile_names())}, or a folder of your own queries.",
    "timezone": "The chain's time zone, such as America/Sao_Paulo. Default: UTC.",
    "date_order": "dmy, mdy or ymd, where a file's dates could be read either way.",
    "decimal_mark": ". or , where a file's numbers could be read either way.",
    "encoding": "A text file's encoding, such as cp1250.",
    "sheet": "The sheet that holds the ledger.",
}


def with_source_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add a flag for each setting that says how to read a source. They reach the command as `assignments`."""

    @functools.wraps(command)
    def flagged(**flags: Any) -> None:
        assignments = list(flags.pop("assignments") or [])
        for name in _SOURCE_SETTINGS:
            value = flags.pop(name)
            if value is not None:
                assignments.append(f"{name}={value}")
        command(**flags, assignments=assignments)

    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(None, help=meaning, rich_help_panel="Reading the source"),
            annotation=str | None,
        )
        for name, meaning in _SOURCE_SETTINGS.items()
    ]
    signature = inspect.signature(command)
    flagged.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *added])  # type: ignore[attr-defined]
    return flagged


def settings_from(assignments: list[str] | None = None, **flags: Any) -> "Settings":
    from pipeline.settings import load_settings, parse_assignments

    given = {name: value for name, value in flags.items() if value is not None}
    overrides = parse_assignments(assignments or []) | given  # A flag of its own wins over --set.
    return load_settings(**overrides)


def source_of(settings: "Settings") -> "Source":
    from pipeline.sources.opening import open_source

    if not settings.source:
        raise InputError(tr("Say where the ledger is with --source, or with the setting `source`."))
    return open_source(settings.source, settings)


@contextmanager
def warehouse_of(settings: "Settings", *, create: bool) -> Iterator["sa.Engine"]:
    """The warehouse, with progress shown and database errors explained while the block runs.

    A command that needs existing data falls back on the demo's, until there is a warehouse of one's own.
    """
    from pipeline.progress import progress_bars
    from pipeline.steps.runtime.workers import worker_processes
    from pipeline.warehouse.connecting import create_engine, explained, is_missing_file
    from pipeline.warehouse.migrating import open_warehouse

    location = settings.warehouse
    is_default = "warehouse" not in settings.model_fields_set
    if not create and is_default and is_missing_file(create_engine(location)) and DEMO_WAREHOUSE.exists():
        say(tr("Using the demo's warehouse, {path}.", path=DEMO_WAREHOUSE))
        location = str(DEMO_WAREHOUSE)
    engine = open_warehouse(location, create=create, timeout_seconds=settings.warehouse_timeout_seconds)
    with explained(engine), progress_bars(console), worker_processes(settings.workers):
        yield engine
