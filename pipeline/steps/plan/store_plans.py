"""What shops and depots have in common when they are planned: the records read, and the rows written."""

from datetime import date, timedelta

import pandas as pd
import sqlalchemy as sa

from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.components import flattened
from pipeline.inventory.movements import DECIMALS
from pipeline.records import ordering, orders
from pipeline.records.depots import read_supplied_by
from pipeline.records.statuses import read_statuses
from pipeline.replenishment.kits import with_demand_of_kits
from pipeline.replenishment.planning import RECEIPT_DAYS, Plan, Records
from pipeline.settings import Settings
from pipeline.steps.load.on_order import ends_this_morning
from pipeline.steps.plan.forecast_chain import read_forecast
from pipeline.steps.plan.supplier_records import stale_orders, supplier_records
from pipeline.steps.runtime.job import Job
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.frames import insert_frame, read_store
from pipeline.warehouse.schema.inputs import component
from pipeline.warehouse.schema.ordering import order_suggestion, stale_order, stock_curve, supplier_record


def oldest_forecast(settings: Settings, job: Job) -> date:
    return job.last - timedelta(settings.forecast_max_age_days if job.period == "day" else 0)


def forecast_to_order_from(connection: sa.Connection, store: str, day: date) -> Forecast | None:
    forecast = read_forecast(connection, store, day)
    return forecast and with_demand_of_kits(forecast, flattened(read_store(connection, component, store)))


def read_records(step: StoreStep, skus: pd.Series, today: date) -> Records:
    connection, settings, job, store = step.connection, step.settings, step.job, step.store
    yesterday = today - timedelta(1)
    flows = orders.read_flows(connection, store, today - timedelta(RECEIPT_DAYS), yesterday)
    receipts = orders.receipts_of(flows)
    source_date = job.as_of if ends_this_morning(step) else min(job.last, job.as_of)
    depot = read_supplied_by(connection).get(store)
    return Records(
        store,
        today,
        stock=ordering.read_stock(connection, settings, store, skus, yesterday),
        statuses=read_statuses(connection, settings, store, job.last)["status"],
        products=ordering.read_products(connection, store),
        suppliers=ordering.read_suppliers(connection, store),
        receipts=receipts,
        lines=orders.read_order_lines(connection, settings, store, today, receipts, source_date),
        period=job.period,
        depot=ordering.read_depot(connection, depot, yesterday) if depot else None,
        kits=flattened(read_store(connection, component, store)),
        approved_suppliers=orders.approved_suppliers(connection, store, today),
        holding_rate=ordering.read_holding_rate(connection, job.last),
    )


def write_plan(step: StoreStep, plan: Plan, records: Records) -> None:
    """Replace what the store's plan of `job.last` gave."""
    connection, store, made_on = step.connection, step.store, step.job.last

    def replace_rows(table: sa.Table, rows: pd.DataFrame, *where: sa.ColumnElement) -> None:
        connection.execute(table.delete().where(table.c.store == store, *where))
        rows = rows.assign(**rows.select_dtypes("floating").round(DECIMALS))
        insert_frame(connection, table, rows, store=store, made_on=made_on, as_of=made_on)

    for table, rows in ((order_suggestion, plan.rows), (stock_curve, plan.trade_off())):
        replace_rows(table, rows, table.c.made_on == made_on)
        if step.settings.retention_days:
            is_old = table.c.made_on <= made_on - timedelta(step.settings.retention_days)
            connection.execute(table.delete().where(table.c.store == store, is_old))
    # These two tables keep only their latest state, which a run for an earlier day must not replace.
    is_later = order_suggestion.c.store == store, order_suggestion.c.made_on > made_on
    if not connection.scalar(sa.select(sa.exists().where(*is_later))):
        suppliers = plan.now.terms.set_index("sku")["supplier"]
        replace_rows(stale_order, stale_orders(records, suppliers))
        replace_rows(supplier_record, supplier_records(connection, records, suppliers))
