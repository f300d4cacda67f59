"""The command `unload`: shows what taking back a load would remove, asks, and removes it."""

import sys
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.options import WarehouseFlag, date_option, settings_from, warehouse_of
from pipeline.cli.printing import confirmed, printable
from pipeline.errors import EmptyshelfError, InputError
from pipeline.language import number, tr, tr_plural

if TYPE_CHECKING:
    from pipeline.steps.operate.unloading import Rows, Unload

app = typer.Typer()


@app.command(rich_help_panel="Operate")
def unload(
    store: Annotated[str, typer.Option("--store", help="The store that was loaded wrongly.")],
    first: Annotated[
        date | None, date_option("--from", "The first day to remove. Default: its first.")
    ] = None,
    last: Annotated[date | None, date_option("--to", "The last. Default: its last.")] = None,
    is_agreed: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    warehouse: WarehouseFlag = None,
) -> None:
    """Take back a wrong load: a store, or a range of its dates. What people entered is kept."""
    from pipeline.steps.operate.unloading import carry_out, plan_unload

    settings = settings_from(warehouse=warehouse)
    with warehouse_of(settings, create=False) as engine:
        with engine.connect() as connection:
            plan = plan_unload(connection, store, first, last)
        for line in _described(plan):
            print(printable(line))
        if not is_agreed:
            _ask()
        carry_out(engine, settings, plan, first, last)
    if plan.is_whole_store:
        print(
            printable(tr("Removed store {store}. A run loads it afresh if its source has it.", store=store))
        )
    else:
        print(
            tr(
                "Removed. Correct the source: the next run reads all its history, and scores those days "
                "again."
            )
        )
    print(tr("Other stores keep their published scores, until a backfill covers them."))


def _described(plan: "Unload") -> list[str]:
    if plan.is_whole_store:
        what = tr("all of store {store}", store=plan.store)
    else:
        since = tr("its first day") if plan.first == date.min else plan.first
        until = tr("its last day") if plan.last == date.max else plan.last
        what = tr(
            "store {store} from {since} to {until}, and all that was computed from {since} on",
            store=plan.store,
            since=since,
            until=until,
        )
    return [
        tr("This removes {what}:", what=what),
        *map(_line, plan.removed),
        tr(
            "Items, products and models that rest on those rows go too, and the chain's totals are recounted."
        ),
        tr("It keeps what people entered, and the record of mail sent:"),
        *map(_line, plan.kept),
    ]


def _line(rows: "Rows") -> str:
    dates = tr("{first} to {last}", first=rows.first, last=rows.last) if rows.first else ""
    noun = tr_plural("row", "rows", rows.count).ljust(len(tr_plural("row", "rows", 2)))
    return f"  {rows.table:<26}{number(rows.count, '>12,')} {noun}  {dates}".rstrip()


def _ask() -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(
            tr("Nothing was removed, since there is no terminal to ask at. To go ahead, add --yes.")
        )
    if not confirmed(tr("Remove these rows?")):
        raise EmptyshelfError(tr("Nothing was removed."))
