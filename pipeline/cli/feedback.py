"""The command `feedback`: records what was found at the shelf."""

import getpass
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import SetFlag, StoreFlag, WarehouseFlag, date_option, settings_from, warehouse_of
from pipeline.errors import InputError

app = typer.Typer()


@app.command(rich_help_panel="Read")
def feedback(
    outcome: Annotated[
        str | None,
        typer.Argument(
            help="confirmed, shelf_full or snoozed; discontinued, in_range, off_season or not_stocked "
            "to set the item's status; or cleared to undo."
        ),
    ] = None,
    store: StoreFlag = None,
    sku: Annotated[str | None, typer.Option(help="The item.")] = None,
    day: Annotated[
        date | None, date_option("--date", "The list's date. Default: the last scored day.")
    ] = None,
    until: Annotated[date | None, date_option("--until", "The day on which a snooze ends.")] = None,
    note: Annotated[str, typer.Option(help="A remark to keep with it.")] = "",
    file: Annotated[
        Path | None, typer.Option(help="Instead: an export of `alerts` with its outcome column filled in.")
    ] = None,
    by: Annotated[str | None, typer.Option(help="Who looked. Default: your login.")] = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Record what was found at the shelf, for one item or from a filled-in list."""
    from pipeline.presentation.wording import counted
    from pipeline.queries.worklist import one_store
    from pipeline.steps.outcomes.feedback import Response, record
    from pipeline.steps.outcomes.filled_in import read_responses

    is_one_item = outcome and sku and not file
    is_file_alone = file and not any((outcome, store, sku, day, until, note))
    if not (is_one_item or is_file_alone):
        raise InputError(
            "Give either an outcome with --sku, as in `feedback confirmed --sku 123`, or --file."
        )
    settings = settings_from(assignments, warehouse=warehouse)
    responses = read_responses(file, settings) if file else []
    with warehouse_of(settings, create=False) as engine:
        if outcome and sku:
            with engine.connect() as connection:
                store, day = one_store(connection, store, day)
            responses = [Response(store, sku, day, outcome, until, note)]
        added = record(engine, settings, responses, by or getpass.getuser())
    repeats = f" {len(responses) - added:,} had been recorded already." if added < len(responses) else ""
    print(f"Recorded {counted(added, 'outcome')}.{repeats}")
