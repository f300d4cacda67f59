"""The command `explain`: why one item did or did not get an alert."""

from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import SetFlag, StoreFlag, WarehouseFlag, date_option, settings_from, warehouse_of

app = typer.Typer()


@app.command(rich_help_panel="Read")
def explain(
    sku: Annotated[str, typer.Option(help="The item.")],
    store: StoreFlag = None,
    day: Annotated[date | None, date_option("--date", "Default: the last scored day.")] = None,
    days: Annotated[int, typer.Option(min=1, max=3660, help="Days of history to show.")] = 14,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Show why one item did or did not get an alert on a day."""
    from pipeline.presentation.explanation import sections
    from pipeline.presentation.exports import print_tables
    from pipeline.presentation.lists import finding_of, line_of
    from pipeline.queries.explanations import explain_score
    from pipeline.queries.item_story import read_story
    from pipeline.queries.worklist import one_store

    settings = settings_from(assignments, warehouse=warehouse)
    with warehouse_of(settings, create=False) as engine, engine.connect() as connection:
        store, day = one_store(connection, store, day)
        story = read_story(connection, store, sku, day, days)
        line = line_of(connection, settings, store, sku, day)
        finding = finding_of(connection, store, sku, day)
        explanation = explain_score(connection, settings, store, sku, day)
    for number, (rows, layout) in enumerate(sections(story, line, finding, explanation, settings)):
        if number > 0:
            print()
        print_tables(rows, layout)
