"""The commands `plan`, which suggests orders, and `orders`, which lists them."""

import shlex
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipeline.cli.nights import finish, mail_held_back, mailing_errors
from pipeline.cli.options import (
    AcceptDeletionsFlag,
    FormatFlag,
    OutputFlag,
    PeriodFlag,
    SetFlag,
    SourceFlag,
    StoresFlag,
    WarehouseFlag,
    date_option,
    settings_from,
    source_of,
    warehouse_of,
    with_source_flags,
)
from pipeline.cli.printing import printable, say
from pipeline.errors import InputError
from pipeline.language import money, tr

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer()


@app.command(rich_help_panel="Run")
@with_source_flags
def plan(
    source: SourceFlag = None,
    day: Annotated[
        date | None, date_option("--date", "The last date of data to use. Default: as in run.")
    ] = None,
    period: PeriodFlag = "day",
    stores: StoresFlag = None,
    method: Annotated[str | None, typer.Option(help="The forecast method. Default: auto.")] = None,
    policy: Annotated[
        Literal["auto", "service_level", "min_max", "cost"] | None, typer.Option(help="Default: auto.")
    ] = None,
    accept_deletions: AcceptDeletionsFlag = False,
    warehouse: WarehouseFlag = None,
    assignments: SetFlag = None,
) -> None:
    """Load, forecast demand and suggest what to order the next morning."""
    from pipeline.forecasting.methods.by_name import check_method
    from pipeline.queries.orders import read_orders
    from pipeline.queries.suppliers import orders_to_close
    from pipeline.steps.plan.plan_orders import plan_orders
    from pipeline.steps.runtime.job import plan_job

    settings = settings_from(
        assignments, source=source, warehouse=warehouse, forecast_method=method, order_policy=policy
    )
    with mailing_errors("plan", settings):
        check_method(settings.forecast_method)
        opened = source_of(settings)
        with warehouse_of(settings, create=True) as engine:
            job = plan_job(
                engine,
                opened,
                settings,
                last=day,
                stores=stores or (),
                period=period,
                accept_deletions=accept_deletions,
            )
            result = plan_orders(engine, opened, settings, job)
            with engine.connect() as connection:
                planned = [store for store in job.stores if store not in result.problems]
                rows = read_orders(connection, job.last, planned)
                stale = len(orders_to_close(connection, planned))
    mail_held_back("plan", settings, result)
    if len(rows):
        print(_summary(rows), tr("`emptyshelf orders` lists them."))
        _warn_of_estimates(rows)
        if stale:
            say(_stale_remark(stale), "yellow")
    elif not result.problems:
        say(tr("No active item was found to order."), "yellow")
    finish(result)


@app.command(rich_help_panel="Buy")
def orders(
    day: Annotated[
        date | None, date_option("--date", "As planned on this date. Default: the latest.")
    ] = None,
    stores: StoresFlag = None,
    suppliers: Annotated[
        list[str] | None, typer.Option("--supplier", help="Only this one. May be repeated.")
    ] = None,
    buyer: Annotated[str | None, typer.Option(help="Only the items of this buyer.")] = None,
    form: FormatFlag = None,
    output: OutputFlag = None,
    everything: Annotated[bool, typer.Option("--all", help="Also the items that need nothing.")] = False,
    to_close: Annotated[
        bool, typer.Option("--to-close", help="Instead, the source's open orders that no longer count.")
    ] = False,
    warehouse: WarehouseFlag = None,
) -> None:
    """List the suggested orders by supplier, and why each quantity."""
    from pipeline.presentation.exports import choose_format, export
    from pipeline.presentation.orders import tables
    from pipeline.queries.orders import last_planned, read_orders, with_sales
    from pipeline.queries.suppliers import orders_to_close

    form = choose_format(form, output)
    with (
        warehouse_of(settings_from(warehouse=warehouse), create=False) as engine,
        engine.connect() as connection,
    ):
        planned = last_planned(connection, day, stores or ())
        stale = orders_to_close(connection, planned)
        made_on = max(planned.values())
        rows = with_sales(connection, read_orders(connection, made_on, list(planned)))
    if suppliers:
        if unknown := set(suppliers) - set(rows["supplier"].fillna("")):
            raise InputError(
                tr(
                    "No item planned on {day} comes from the supplier {supplier!r}.",
                    day=made_on,
                    supplier=min(unknown),
                )
            )
        rows, stale = (found[found["supplier"].fillna("").isin(suppliers)] for found in (rows, stale))
    if to_close:
        export(stale, tables.to_close_layout(), form, output)
        return
    if buyer:
        if not (rows["buyer"] == buyer).any():
            raise InputError(
                tr("No item planned on {day} has the buyer {buyer!r}.", day=made_on, buyer=buyer)
            )
        rows = rows[rows["buyer"] == buyer]
    shown = tables.with_reasons(rows if everything else rows[_is_to_order(rows)])
    layout = tables.suggestions_layout(shown, rows["order_date"].max().date(), is_paper=form == "xlsx")
    export(shown, layout, form, output)
    if form == "table" and output is None:
        print(f"\n{_summary(rows)}")
        for remark in _remarks(rows, len(stale), is_whole=not buyer and day is None):
            print(printable(remark))
    elif output:
        say(tr("Wrote {path}.", path=output) + " " + _summary(rows))
    if behind := [store for store, last in planned.items() if last < made_on]:
        say(
            tr("Not planned on {day}, so left out: store {stores}.", day=made_on, stores=", ".join(behind)),
            "yellow",
        )


def _is_to_order(rows: "pd.DataFrame") -> "pd.Series":
    return (rows["order_qty"] > 0) & rows["order_id"].isna()


def _remarks(rows: "pd.DataFrame", stale: int, *, is_whole: bool) -> Iterator[str]:
    """What a list of quantities leaves unsaid. `is_whole` is whether the rows are all of their suppliers'."""
    from pipeline.presentation.orders.reasons import held_back
    from pipeline.queries.orders import Draft

    yield from held_back(rows)
    if stale:
        yield _stale_remark(stale)
    if not _is_to_order(rows).any():
        return
    by_order = rows.groupby(["store", rows["supplier"].fillna("")])
    if len(by_order) > 1 or not is_whole:
        yield tr("To approve an order, list it alone, with --store and --supplier.")
        return
    store, supplier = next(iter(by_order.groups))
    draft = Draft(store, supplier, rows.reset_index(drop=True))
    named = ["--store", draft.store, "--supplier", draft.supplier, "--version", draft.version]
    yield tr("To approve it: {command}", command=f"emptyshelf approve {shlex.join(named)}")


def _stale_remark(count: int) -> str:
    return tr(
        "Open orders that no longer count: {count:,}. `emptyshelf orders --to-close` lists them.", count=count
    )


def _summary(rows: "pd.DataFrame") -> str:
    wanted = rows[_is_to_order(rows)]
    figures = {"day": rows["order_date"].max().date(), "wanted": len(wanted), "items": len(rows)}
    if wanted.empty or wanted["order_value"].hasnans:
        return tr("To order on {day}: {wanted:,} of {items:,} items.", **figures)
    worth = money(wanted["order_value"].sum())
    return tr("To order on {day}: {wanted:,} of {items:,} items, worth {worth}.", worth=worth, **figures)


def _warn_of_estimates(rows: "pd.DataFrame") -> None:
    """Stock that is dated on the morning of the order is not read, which is easy to miss."""
    if count := ((rows["order_qty"] > 0) & (rows["stock_basis"] == "ledger")).sum():
        say(
            tr(
                "Stock is estimated from the ledger for {count:,} of them: they have no `stock` figure "
                "dated before {day}.",
                count=count,
                day=rows["order_date"].max().date(),
            ),
            "yellow",
        )
