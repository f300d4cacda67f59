"""The buyer's commands: `approve`, `purchases`, `budget`, `suppliers` and `adherence`."""

import getpass
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipeline.cli.options import (
    FormatFlag,
    OutputFlag,
    StoreFlag,
    StoresFlag,
    WarehouseFlag,
    settings_from,
    warehouse_of,
)
from pipeline.cli.printing import printable, say
from pipeline.errors import InputError
from pipeline.language import tr, tr_plural

if TYPE_CHECKING:
    import sqlalchemy as sa

app = typer.Typer()

ByFlag = Annotated[str | None, typer.Option("--by", help="Who decided. Default: your login.")]


@app.command(rich_help_panel="Buy")
def approve(
    supplier: Annotated[str, typer.Option(help="Default: the items that name no supplier.")] = "",
    store: StoreFlag = None,
    quantities: Annotated[
        list[str] | None,
        typer.Option(
            "--quantity", metavar="SKU=UNITS", help="Instead of the suggested one. May be repeated."
        ),
    ] = None,
    version: Annotated[
        str | None,
        typer.Option(help="As `orders` printed it. Refuses the approval if its figures have changed."),
    ] = None,
    by: ByFlag = None,
    warehouse: WarehouseFlag = None,
) -> None:
    """Approve a store's suggested order from one supplier, with any changes."""
    from pipeline.presentation.orders.reasons import cautions
    from pipeline.queries.orders import last_planned
    from pipeline.steps.purchase import approving

    if bad := [text for text in quantities or () if "=" not in text]:
        raise InputError(
            tr("--quantity takes an item and its units, as in 001047=24, and not {bad!r}.", bad=bad[0])
        )
    typed = dict(text.rsplit("=", 1) for text in quantities or ())
    with warehouse_of(settings_from(warehouse=warehouse), create=False) as engine:
        with engine.connect() as connection:
            planned = list(last_planned(connection, None, [store] if store else []))
        if len(planned) > 1:
            raise InputError(
                tr(
                    "Say which store with --store. These have suggestions: {planned}.",
                    planned=", ".join(planned),
                )
            )
        approval = approving.approve(engine, planned[0], supplier, typed, by or getpass.getuser(), version)
    order_id = approval.purchase.order["order_id"]
    items = tr_plural("{count:,} item", "{count:,} items", len(approval.purchase.bought))
    done = tr("Approved") if approval.is_new else tr("Already approved")
    command = shlex.join(["emptyshelf", "purchases", order_id, "--output", "order.xlsx"])
    print(
        printable(
            tr(
                "{done} as order {order_id}, with {items}. `{command}` writes its sheet.",
                done=done,
                order_id=order_id,
                items=items,
                command=command,
            )
        )
    )
    for caution in cautions(approval.purchase):
        say(caution, "yellow")


@app.command(rich_help_panel="Buy")
def purchases(
    order_id: Annotated[str | None, typer.Argument(metavar="[ORDER]", help="Default: list them.")] = None,
    stores: StoresFlag = None,
    erp: Annotated[
        Literal["plain", "odoo", "odoo19", "idempiere", "tryton"] | None,
        typer.Option("--for", help="Write the CSV that this ERP imports."),
    ] = None,
    cancel: Annotated[
        bool, typer.Option("--cancel", help="Stop counting the order. Tell the supplier too.")
    ] = False,
    form: FormatFlag = None,
    output: OutputFlag = None,
    by: ByFlag = None,
    warehouse: WarehouseFlag = None,
) -> None:
    """List approved orders, or show one, write its sheet or its file for the ERP, or cancel it."""
    from pipeline.presentation.exports import choose_format, export, write_file
    from pipeline.presentation.orders import files, tables
    from pipeline.queries.purchases import read_purchase, recent_purchases
    from pipeline.steps.purchase import approving

    if order_id is None:
        if erp or cancel:
            raise InputError(tr("Say which order. `emptyshelf purchases` lists them."))
        with _reading(warehouse, stores) as (connection, chosen):
            export(recent_purchases(connection, chosen), tables.purchases_layout(), form, output)
        return
    with warehouse_of(settings_from(warehouse=warehouse), create=False) as engine:
        if cancel:
            approving.cancel(engine, order_id, by or getpass.getuser())
            print(
                printable(
                    tr(
                        "Order {order_id} is cancelled, and the next plan will not count it.",
                        order_id=order_id,
                    )
                )
            )
            return
        with engine.connect() as connection:
            purchase = read_purchase(connection, order_id)
    if erp and output is None:
        print(files.order_file(purchase, erp).decode(), end="")
    elif output and (erp or choose_format(form, output) == "xlsx"):
        write_file(output, files.order_file(purchase, erp or "supplier"))
    else:
        export(purchase.bought, files.sheet_layout(purchase), form, output)


@app.command(rich_help_panel="Buy")
def budget(
    amount: Annotated[
        str | None, typer.Argument(help="The money to keep in stock, at cost, in the whole chain; or none.")
    ] = None,
    form: FormatFlag = None,
    output: OutputFlag = None,
    by: ByFlag = None,
    warehouse: WarehouseFlag = None,
) -> None:
    """Show what more or less money in stock would buy, or name the budget that the next plans keep to."""
    from pipeline.presentation.exports import export
    from pipeline.presentation.orders import tables
    from pipeline.queries.budget import read_outlook
    from pipeline.steps.purchase.budgeting import name_budget

    with warehouse_of(settings_from(warehouse=warehouse), create=False) as engine:
        if amount is not None:
            name_budget(engine, amount, by or getpass.getuser())
        with engine.connect() as connection:
            outlook = read_outlook(connection)
    if outlook.curve.empty:
        raise InputError(tr("No plan has drawn the curve yet. Run `emptyshelf plan` first."))
    export(outlook.points, tables.curve_layout(), form, output)
    say(tables.budget_in_words(outlook) + (tr(" It holds from the next plan.") if amount else ""))


@app.command(rich_help_panel="Buy")
def suppliers(
    stores: StoresFlag = None,
    form: FormatFlag = None,
    output: OutputFlag = None,
    warehouse: WarehouseFlag = None,
) -> None:
    """Show how each supplier delivers, and the sales lost to it."""
    from pipeline.presentation.exports import export
    from pipeline.presentation.orders.tables import suppliers_layout
    from pipeline.queries.suppliers import delivery_records

    with _reading(warehouse, stores) as (connection, chosen):
        rows = delivery_records(connection, chosen)
    export(rows, suppliers_layout(), form, output)
    if rows.empty:
        say(tr("No order has fallen due yet. The record grows from `open_orders` and from approved orders."))


@app.command(rich_help_panel="Buy")
def adherence(
    per: Annotated[Literal["buyer", "supplier", "store"], typer.Option(help="A row for each.")] = "buyer",
    stores: StoresFlag = None,
    form: FormatFlag = None,
    output: OutputFlag = None,
    warehouse: WarehouseFlag = None,
) -> None:
    """Show how closely approved orders followed the suggestions."""
    from pipeline.presentation.exports import export
    from pipeline.presentation.orders.tables import adherence_layout
    from pipeline.queries import purchases

    column = "approved_by" if per == "buyer" else per
    with _reading(warehouse, stores) as (connection, chosen):
        rows = purchases.adherence(connection, chosen, column)
    export(rows, adherence_layout(column), form, output)
    if rows.empty:
        say(tr("No order has been approved yet."))


@contextmanager
def _reading(warehouse: str | None, stores: list[str] | None) -> Iterator[tuple["sa.Connection", list[str]]]:
    """The warehouse, and the named stores or else all of them."""
    from pipeline.queries.worklist import store_names
    from pipeline.records.codes import require_stores

    with (
        warehouse_of(settings_from(warehouse=warehouse), create=False) as engine,
        engine.connect() as connection,
    ):
        known = store_names(connection, with_depots=True)
        require_stores(stores or (), known)
        yield connection, stores or list(known)
