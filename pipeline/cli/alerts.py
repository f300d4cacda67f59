"""The command `alerts`: a day's worklist, or the items that will run out, often do, or need review."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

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
from pipeline.language import tr, tr_plural

if TYPE_CHECKING:
    import sqlalchemy as sa

    from pipeline.presentation.exports import Format
    from pipeline.queries.desks import Desk
    from pipeline.queries.worklist import Selection
    from pipeline.settings import Settings

app = typer.Typer()


@app.command(rich_help_panel="Read")
def alerts(
    day: Annotated[date | None, date_option("--date", "Default: the last scored day.")] = None,
    stores: StoresFlag = None,
    desk: Annotated[
        Literal["floor", "buyer"] | None,
        typer.Option("--for", help="Only the floor's lines, by category, or the buyer's, by supplier."),
    ] = None,
    buyers: Annotated[
        list[str] | None,
        typer.Option(
            "--buyer", help="The buyer's list for these items, as products.buyer names them. Repeatable."
        ),
    ] = None,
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
        raise InputError(tr("Give only one of --running-out, --recurring and --review."))
    if (desk or buyers) and (is_ahead or is_recurring or is_review):
        raise InputError(tr("--for and --buyer do not go with --running-out, --recurring or --review."))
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
                engine,
                settings,
                day,
                stores or (),
                form=form,
                output=output,
                top=top,
                everything=everything,
                desk=desk or ("buyer" if buyers else None),
                buyers=buyers or (),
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
    desk: "Desk | None" = None,
    buyers: Sequence[str] = (),
) -> None:
    from pipeline.presentation.exports import choose_format, export
    from pipeline.presentation.list_layouts import paper_layout, screen_layout
    from pipeline.presentation.lists import worklist
    from pipeline.queries.worklist import Selection, coverage, require_buyers

    form = choose_format(form, output)
    top = _lines_per_store(settings, form, top, everything)
    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        require_buyers(connection, known.names, buyers)
        shows_handled = everything or form in ("csv", "json")
        selection = Selection(
            known.day, known.open, "all" if shows_handled else "open", desk=desk, buyers=buyers
        )
        lines = worklist(connection, settings, selection, top)
        summary = "\n".join([_tally(connection, selection, len(lines)), *_other_lists(connection, selection)])
    layout = paper_layout if form == "xlsx" else screen_layout
    export(lines, layout(known, lines, desk), form, output)
    if form == "table" and output is None:
        print(f"\n{summary}")
    elif output:
        say(tr("Wrote {path}.", path=output) + f" {summary}")
    if known.closed:
        say(tr("Closed on {day}: store {stores}.", day=known.day, stores=", ".join(known.closed)))
    if known.unknown:
        unknown = ", ".join(known.unknown)
        say(tr("Not scored for {day}, so unknown: store {stores}.", day=known.day, stores=unknown), "yellow")


def _tally(connection: "sa.Connection", selection: "Selection", shown: int) -> str:
    from pipeline.queries.worklist import count_lines

    counts = count_lines(connection, selection)
    whole = tr(
        "{alerts} in {stores} on {day}",
        alerts=tr_plural("{count:,} alert", "{count:,} alerts", counts["all"]),
        stores=tr_plural("{count:,} store", "{count:,} stores", len(selection.stores)),
        day=selection.day,
    )
    parts = [
        tr_plural("{count:,} new", "{count:,} new", counts["new"]),
        tr_plural("{count:,} handled", "{count:,} handled", counts["handled"]),
    ]
    if counts["waiting"]:
        parts.append(tr("{count:,} on order and not late", count=counts["waiting"]))
    if counts["under_findings"]:
        parts.append(tr_plural("{count:,} recurring", "{count:,} recurring", counts["under_findings"]))
    tally = f"{whole}: {', '.join(parts)}."
    if shown < counts["all"]:
        return f"{tally} " + tr("{count:,} shown; `alerts --all` lists every one.", count=shown)
    return tally


def _other_lists(connection: "sa.Connection", selection: "Selection") -> Iterator[str]:
    from pipeline.queries.recurring import standing_findings
    from pipeline.queries.review import to_review
    from pipeline.queries.supply import running_out
    from pipeline.queries.worklist import open_by_desk

    if selection.desk is None:
        yield tr(
            "To do: {floor:,} in `alerts --for floor`, and {buyer:,} in `alerts --for buyer`.",
            **open_by_desk(connection, selection),
        )
    if selection.desk == "buyer":
        yield tr("`orders --store CODE --supplier NAME` shows a supplier's order, and `approve` places it.")
    if selection.desk != "floor" and (soon := len(running_out(connection, selection))):
        yield tr_plural(
            "{count:,} more item will run out before a delivery: `alerts --running-out`.",
            "{count:,} more items will run out before a delivery: `alerts --running-out`.",
            soon,
        )
    if habits := len(standing_findings(connection, selection)):
        yield tr_plural(
            "Running out again and again: {count:,} item, in `alerts --recurring`.",
            "Running out again and again: {count:,} items, in `alerts --recurring`.",
            habits,
        )
    if quiet := len(to_review(connection, selection)):
        yield tr_plural(
            "{count:,} item may have left the range: `alerts --review`.",
            "{count:,} items may have left the range: `alerts --review`.",
            quiet,
        )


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
    from pipeline.presentation.list_layouts import recurring_layout
    from pipeline.presentation.lists import recurring_list
    from pipeline.queries.worklist import Selection, coverage

    form = choose_format(form, output)
    top = _lines_per_store(settings, form, top, everything)
    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        lines = recurring_list(connection, Selection(known.day, known.open), top)
    export(lines, recurring_layout(known), form, output)
    if lines.empty:
        say(tr("None. It takes some weeks of sales with their times to find a shelf that keeps running out."))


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
    from pipeline.presentation.list_layouts import running_out_layout
    from pipeline.presentation.lists import by_store
    from pipeline.queries.supply import running_out
    from pipeline.queries.worklist import Selection, coverage

    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        selection = Selection(known.day, known.open)
        lines = by_store(running_out(connection, selection), selection, top)
    export(lines, running_out_layout(known), form, output)
    if lines.empty:
        say(tr("None. This list comes from the order suggestions, which `emptyshelf plan` makes."))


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
    from pipeline.presentation.list_layouts import review_layout
    from pipeline.presentation.lists import review_list
    from pipeline.queries.worklist import Selection, coverage

    form = choose_format(form, output)
    top = _lines_per_store(settings, form, top, everything)
    with engine.connect() as connection:
        known = coverage(connection, day, stores)
        lines = review_list(connection, Selection(known.day, known.open), top)
    export(lines, review_layout(known, is_to_fill_in=form == "xlsx"), form, output)
    if lines.empty:
        say(tr("None. No item has gone quiet in the last four weeks without an answer."))
    elif form == "table" and output is None:
        print(
            "\n"
            + tr(
                "These get no alert or order. Answer with `feedback in_range --sku CODE`, or `discontinued`."
            )
        )
