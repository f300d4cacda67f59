"""Replaces scored days in the score and alert tables."""

import pandas as pd

from pipeline.steps.runs import StoreStep
from pipeline.steps.scoring import ScoredPeriod
from pipeline.warehouse.frames import insert_frame, read_store, row_hashes, rows_not_in, upsert_frame
from pipeline.warehouse.schema.alerts import stockout_alert, withdrawn_alert
from pipeline.warehouse.schema.detection import distribution_fit
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import utc_now

_KEY = ["sku", "date"]


def summarise(period: ScoredPeriod) -> pd.DataFrame:
    """Each day's `fingerprint` and `total_alerts`, indexed by date."""
    dates = pd.DatetimeIndex(period.days, name="date").as_unit("s")
    hashes = [
        row_hashes(rows).groupby(rows["date"]).sum().reindex(dates, fill_value=0)
        for rows in period.rows.values()
    ]
    alerts = period.rows[stockout_alert]
    totals = alerts["date"][alerts["kind"] == "total"].value_counts().reindex(dates, fill_value=0)
    return pd.DataFrame({"fingerprint": sum(hashes), "total_alerts": totals})


def write_period(step: StoreStep, period: ScoredPeriod, days: pd.DataFrame) -> None:
    """Write the period's fits, and its rows for `days`: a part of its summary, with `is_open` added."""
    if days.empty:
        return
    connection, store = step.connection, step.store
    for table, rows in period.rows.items():
        rows = rows[rows["date"].isin(days.index)]
        if table is stockout_alert:
            rows = _succeed_alerts(step, rows, days.index)
        connection.execute(table.delete().where(table.c.store == store, table.c.date.in_(days.index.date)))
        insert_frame(connection, table, rows, store=store)
    upsert_frame(connection, scored_day, days.reset_index(), store=store)
    _write_fits(step, period)


def _succeed_alerts(step: StoreStep, alerts: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Withdraw the days' published alerts that are gone. Those that remain keep their `published_at`."""
    connection, store, now = step.connection, step.store, utc_now()
    published = read_store(connection, stockout_alert, store, stockout_alert.c.date.in_(days.date))
    of_days = withdrawn_alert.c.date.in_(days.date)
    earlier = read_store(connection, withdrawn_alert, store, of_days)
    withdrawn = pd.concat(
        [earlier, published.assign(withdrawn_at=now, run_id=step.job.run_id)], ignore_index=True
    )
    connection.execute(withdrawn_alert.delete().where(withdrawn_alert.c.store == store, of_days))
    gone = rows_not_in(withdrawn[_KEY], alerts).index
    insert_frame(connection, withdrawn_alert, withdrawn.loc[gone], store=store)
    alerts = alerts.merge(published[[*_KEY, "published_at"]], on=_KEY, how="left")
    return alerts.fillna({"published_at": now})


def _write_fits(step: StoreStep, period: ScoredPeriod) -> None:
    fit = distribution_fit.c
    stored = read_store(step.connection, distribution_fit, step.store, fit.fitted_on == period.fitted_on)
    if len(stored) == len(period.fits) and rows_not_in(period.fits, stored).empty:
        return
    step.connection.execute(
        distribution_fit.delete().where(fit.store == step.store, fit.fitted_on == period.fitted_on)
    )
    insert_frame(step.connection, distribution_fit, period.fits, store=step.store, fitted_on=period.fitted_on)
