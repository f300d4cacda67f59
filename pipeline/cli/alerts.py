"""The command `alerts`: a day's worklist, or the items that will run out, often do, or need review."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.options import (
    FormatFlag,
    OutputFlag,
    StoresFlag,
    WarehouseFlag,
    date_option,
    settings_from,
    warehouse_of,
)
from pipeline.cli.printing import say
from pipeline.errors import InputError

if TYPE_CHECKING:
    import sqlalchemy as sa

    from pipeline.presentation.exports import Format
    from pipeline.settings import Settings

app = typer.Typer()


@app.command(rich_help_panel="Read")
def alerts(
    day: Annotated[date | None, date_option("--date", "Default: the last scored day.")] = None,
    stores: StoresFlag = None,
    form: FormatFlag = None,
    output: OutputFlag = None,
    top: Annotated[
        int | None, typer.Option(min=1, help="Lines per store. Default: 20 in a table, else all.")
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Every line, also those handled. CSV and JSON always have them.")
    ] = False,
    is_ahead: Annotated[
        bool,
        typer.Option("--running-out", help="Instead: items that will run out before their next delivery."),
    ] = False,
    is_recurring: Annotated[
        bool,
        typer.Option("--recurring", help="Instead: shelves that run out during the day again and again."),
    ] = False,
    is_review: Annotated[
        bool,
        typer.Option("--review", help="Instead: items that have gone quiet. Are they still in the range?"),
    ] = False,
    warehouse: WarehouseFlag = None,
) -> None:
    """List a day's empty shelves, costliest first, with what to do about each."""
    if is_ahead + is_recurring + is_review > 1:
        raise InputError("Give only one of --running-out, --recurring and --review.")
    settings = settings_from(warehouse=warehouse)
    with warehouse_of(settings, create=False) as engine:
        if is_ahead:
            _show_running_out(engine, day, stores or (), form, output, top)
        elif is_recurring:
            show_recurring(
                engine, settings, day, stores or (), form=form, output=output, top=top, everything=everything
            )
        elif is_review:
            _show_review(engine, settings, day, stores or (), form, output, top, everything)
        else:
            show_alerts(
                engine, settings, day, stores or (), form=form, output=output, top=top, everything=everything
            )


def show_alerts(
    engine: "sa.Engine",
    settings: "Settings",
    day: date | None = None,
    stores: Sequence[str] = (),
    *,
    form: "Format | None" = None,
    output: Path | None = None,
    top: int | None = None,
    everything: bool = False,
) -> None:
    from pipeline.presentation.exports import choose_format, export
    from pipeline.presentation.lists import paper_layout, screen_layout, worklist
    from pipeline.presentation.wording import counted
    from pipeline.queries.recurring import standing_findings
    from pipeline.queries.review import to_review
    from pipeline.queries.supply import running_out
    from pipeline.queries.worklist import Selection, count_lines, coverage

    form = choose_format(form, output)
    top = _lines_per_store(settings, form, top, everything)
    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        shows_handled = everything or form in ("csv", "json")
        selection = Selection(known.day, known.open, "all" if shows_handled else "open")
        lines = worklist(connection, settings, selection, top)
        counts = count_lines(connection, selection)
        soon, quiet = len(running_out(connection, selection)), len(to_review(connection, selection))
        habits = len(standing_findings(connection, selection))
    layout = paper_layout(known, lines) if form == "xlsx" else screen_layout(known, lines)
    export(lines, layout, form, output)
    summary = f"{counted(counts['all'], 'alert')} in {counted(len(known.open), 'store')} on {known.day}"
    summary += f": {counts['new']:,} new, {counts['handled']:,} handled"
    summary += f", {counts['under_findings']:,} recurring." if counts["under_findings"] else "."
    if len(lines) < counts["all"]:
        summary += f" {len(lines):,} shown; `alerts --all` lists every one."
    if soon:
        summary += f"\n{counted(soon, 'more item')} will run out before a delivery: `alerts --running-out`."
    if habits:
        summary += f"\nRunning out again and again: {counted(habits, 'item')}, in `alerts --recurring`."
    if quiet:
        summary += f"\n{counted(quiet, 'item')} may have left the range: `alerts --review`."
    if form == "table" and output is None:
        print(f"\n{summary}")
    elif output:
        say(f"Wrote {output}. {summary}")
    if known.closed:
        say(f"Closed on {known.day}: store {', '.join(known.closed)}.")
    if known.unknown:
        say(f"Not scored for {known.day}, so unknown: store {', '.join(known.unknown)}.", "yellow")


def show_recurring(
    engine: "sa.Engine",
    settings: "Settings",
    day: date | None = None,
    stores: Sequence[str] = (),
    *,
    form: "Format | None" = None,
    output: Path | None = None,
    top: int | None = None,
    everything: bool = False,
) -> None:
    from pipeline.presentation.exports import choose_format, export
    from pipeline.presentation.lists import recurring_layout, recurring_list
    from pipeline.queries.worklist import Selection, coverage

    form = choose_format(form, output)
    top = _lines_per_store(settings, form, top, everything)
    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        lines = recurring_list(connection, Selection(known.day, known.open), top)
    export(lines, recurring_layout(known), form, output)
    if lines.empty:
        say("None. It takes some weeks of sales with their times to find a shelf that keeps running out.")


def _lines_per_store(settings: "Settings", form: "Format", top: int | None, everything: bool) -> int | None:
    """None for all of them, which is what every form but the table gives by default."""
    return top or (settings.top_lines if form == "table" and not everything else None)


def _show_running_out(
    engine: "sa.Engine",
    day: date | None,
    stores: Sequence[str],
    form: "Format | None",
    output: Path | None,
    top: int | None,
) -> None:
    from pipeline.presentation.exports import export
    from pipeline.presentation.lists import by_store, running_out_layout
    from pipeline.queries.supply import running_out
    from pipeline.queries.worklist import Selection, coverage

    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        selection = Selection(known.day, known.open)
        lines = by_store(running_out(connection, selection), selection, top)
    export(lines, running_out_layout(known), form, output)
    if lines.empty:
        say("None. This list comes from the order suggestions, which `emptyshelf plan` makes.")


def _show_review(
    engine: "sa.Engine",
    settings: "Settings",
    day: date | None,
    stores: Sequence[str],
    form: "Format | None",
    output: Path | None,
    top: int | None,
    everything: bool,
) -> None:
    from pipeline.presentation.exports import choose_format, export
    from pipeline.presentation.lists import review_layout, review_list
    from pipeline.queries.worklist import Selection, coverage

    form = choose_format(form, output)
    top = _lines_per_store(settings, form, top, everything)
    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        lines = review_list(connection, Selection(known.day, known.open), top)
    export(lines, review_layout(known, is_to_fill_in=form == "xlsx"), form, output)
    if lines.empty:
        say("None. No item has gone quiet in the last four weeks without an answer.")
    elif form == "table" and output is None:
        print("\nThese get no alert or order. Answer with `feedback in_range --sku CODE`, or `discontinued`.")
