"""The command `feedback`: records what was found and done."""

import getpass
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import SetFlag, StoreFlag, WarehouseFlag, date_option, settings_from, warehouse_of
from pipeline.errors import InputError
from pipeline.language import tr, tr_plural

app = typer.Typer()


@app.command(rich_help_panel="Read")
def feedback(
    outcome: Annotated[
        str | None,
        typer.Argument(
            help="refilled, counted or ordered for what was done; confirmed, shelf_full or snoozed; "
            "discontinued, in_range, off_season or not_stocked to set the item's status; or cleared to undo."
        ),
    ] = None,
    store: StoreFlag = None,
    sku: Annotated[str | None, typer.Option(help="The item.")] = None,
    day: Annotated[
        date | None, date_option("--date", "The list's date. Default: the last scored day.")
    ] = None,
    until: Annotated[date | None, date_option("--until", "The day on which a snooze ends.")] = None,
    quantity: Annotated[
        float | None,
        typer.Option(help="Units counted in the store, or ordered. Default for an order: the line's."),
    ] = None,
    due: Annotated[
        date | None, date_option("--due", "When an order will come. Default: after its lead time.")
    ] = None,
    note: Annotated[str, typer.Option(help="A remark to keep with it.")] = "",
    file: Annotated[
        Path | None, typer.Option(help="Instead: an export of `alerts` with its outcome column filled in.")
    ] = None,
    by: Annotated[str | None, typer.Option(help="Who looked. Default: your login.")] = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Record what was found, counted or ordered, for one item or from a filled-in list."""
    from pipeline.queries.worklist import one_store
    from pipeline.steps.outcomes.feedback import Response, record
    from pipeline.steps.outcomes.filled_in import read_responses

    is_one_item = outcome and sku and not file
    is_file_alone = file and not any((outcome, store, sku, day, until, due, note)) and quantity is None
    if not (is_one_item or is_file_alone):
        raise InputError(
            tr("Give either an outcome with --sku, as in `feedback refilled --sku 123`, or --file.")
        )
    settings = settings_from(assignments, warehouse=warehouse)
    responses = read_responses(file, settings) if file else []
    with warehouse_of(settings, create=False) as engine:
        if outcome and sku:
            with engine.connect() as connection:
                store, day = one_store(connection, store, day)
            responses = [Response(store, sku, day, outcome, until, note, quantity=quantity, due_date=due)]
        added = record(engine, settings, responses, by or getpass.getuser())
    sentences = [tr_plural("Recorded {count:,} outcome.", "Recorded {count:,} outcomes.", added)]
    if repeats := len(responses) - added:
        sentences.append(
            tr_plural("{count:,} had been recorded already.", "{count:,} had been recorded already.", repeats)
        )
    print(*sentences)
