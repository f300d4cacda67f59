"""Replaces scored days in the score and alert tables."""

from datetime import date

import pandas as pd

from pipeline.detection.by_hour import ALERT_COLUMNS, PARTIAL_COLUMNS
from pipeline.steps.publish.scored_days import ScoredDays
from pipeline.steps.runtime.runs import StoreStep
from pipeline.warehouse.frames import insert_frame, read_store, row_hashes, rows_not_in, upsert_frame
from pipeline.warehouse.schema.alerts import stockout_alert, withdrawn_alert
from pipeline.warehouse.schema.detection import distribution_fit
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.state import utc_now

_KEY = ["sku", "date"]


def summarise(scored: ScoredDays) -> pd.DataFrame:
    """Each day's `fingerprint` and `total_alerts`, indexed by date."""
    dates = scored.fitted_on.index
    hashes = [
        _hashes(rows).groupby(rows["date"]).sum().reindex(dates, fill_value=0)
        for rows in scored.rows.values()
    ]
    alerts = scored.rows[stockout_alert]
    totals = alerts["date"][alerts["kind"] == "total"].value_counts().reindex(dates, fill_value=0)
    return pd.DataFrame({"fingerprint": sum(hashes), "total_alerts": totals})


def _hashes(rows: pd.DataFrame) -> pd.Series:
    """The hours' columns count only where filled, so an upgrade rewrites no day without times."""
    by_hour = rows.columns.intersection([*PARTIAL_COLUMNS, *ALERT_COLUMNS])
    is_timed = rows[by_hour].notna().any(axis=1)
    return row_hashes(rows.drop(columns=by_hour)) + row_hashes(rows.loc[is_timed, [*_KEY, *by_hour]]).reindex(
        rows.index, fill_value=0
    )


def write_days(step: StoreStep, scored: ScoredDays, days: pd.DataFrame) -> None:
    """Write the rows and fits for `days`: a part of the summary, with `is_open` added."""
    if days.empty:
        return
    connection, store = step.connection, step.store
    for table, rows in scored.rows.items():
        rows = rows[rows["date"].isin(days.index)]
        if table is stockout_alert:
            rows = _withdraw_and_stamp_alerts(step, rows, days.index)
        connection.execute(table.delete().where(table.c.store == store, table.c.date.in_(days.index.date)))
        # In key order the database appends, and splits no pages.
        insert_frame(connection, table, rows.sort_values(_KEY), store=store)
    upsert_frame(connection, scored_day, days.reset_index(), store=store)
    # The days themselves count too: one stops being a refit date when older history arrives.
    fits = scored.fits[scored.fits["fitted_on"].isin(scored.fitted_on[days.index].map(pd.Timestamp))]
    _write_fits(step, fits, sorted({*scored.fitted_on[days.index], *days.index.date}))


def _withdraw_and_stamp_alerts(step: StoreStep, alerts: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Make `withdrawn_alert` hold the days' earlier alerts that are not among `alerts`.

    Returns `alerts` with `published_at`, which stays as it was for one that had been published before.
    """
    connection, store, now = step.connection, step.store, utc_now()
    published = read_store(connection, stockout_alert, store, stockout_alert.c.date.in_(days.date))
    of_days = withdrawn_alert.c.date.in_(days.date)
    earlier = read_store(connection, withdrawn_alert, store, of_days)
    if published.empty and earlier.empty:
        return alerts.assign(published_at=now)
    withdrawn = pd.concat(
        [earlier, published.assign(withdrawn_at=now, run_id=step.job.run_id)], ignore_index=True
    )
    connection.execute(withdrawn_alert.delete().where(withdrawn_alert.c.store == store, of_days))
    gone = rows_not_in(withdrawn[_KEY], alerts).index
    insert_frame(connection, withdrawn_alert, withdrawn.loc[gone], store=store)
    alerts = alerts.merge(published[[*_KEY, "published_at"]], on=_KEY, how="left")
    return alerts.fillna({"published_at": now})


def _write_fits(step: StoreStep, fits: pd.DataFrame, refits: list[date]) -> None:
    fit = distribution_fit.c
    stored = read_store(step.connection, distribution_fit, step.store, fit.fitted_on.in_(refits))
    if len(stored) == len(fits) and rows_not_in(fits, stored).empty:
        return
    step.connection.execute(
        distribution_fit.delete().where(fit.store == step.store, fit.fitted_on.in_(refits))
    )
    insert_frame(step.connection, distribution_fit, fits, store=step.store)
