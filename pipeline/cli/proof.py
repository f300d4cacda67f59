"""The command `proof`: the sales that the worklist has recovered, by the trial that holds some lines back."""

from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import (
    FormatFlag,
    OutputFlag,
    SetFlag,
    StoresFlag,
    WarehouseFlag,
    date_option,
    settings_from,
    warehouse_of,
)

app = typer.Typer()


@app.command(rich_help_panel="Read")
def proof(
    first: Annotated[date | None, date_option("--from", "Default: the trial's first day.")] = None,
    last: Annotated[date | None, date_option("--to", "Default: the last scored day.")] = None,
    stores: StoresFlag = None,
    form: FormatFlag = None,
    output: OutputFlag = None,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Tell what the worklist has earned, from the stockouts that holdback_share kept off it."""
    from pipeline.presentation.exports import choose_format, export
    from pipeline.presentation.proof import figures, layout, paragraphs
    from pipeline.queries.proof import read_proof
    from pipeline.queries.worklist import coverage

    settings, form = settings_from(assignments, warehouse=warehouse), choose_format(form, output)
    with warehouse_of(settings, create=False) as engine, engine.connect() as connection:
        known = coverage(connection, last, stores or ())
        found = read_proof(connection, known.names, first, known.day)
    rows = figures(found)
    # The terminal has the figures in its sentences.
    export(rows[:0] if form == "table" else rows, layout(paragraphs(found, settings)), form, output)
