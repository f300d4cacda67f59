"""Turns one store's panel into demand series that know when the shelf was empty."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.forecasting.censoring.odd_days import bulk_sales, resting_days
from pipeline.forecasting.censoring.shelf import empty_share_of_days, empty_share_of_periods
from pipeline.forecasting.demand import (
    PAST_GRIDS,
    PRODUCT_COLUMNS,
    STATUS_COLUMNS,
    STORE_COLUMNS,
    Demand,
    combine,
)
from pipeline.forecasting.periods import PERIODS_A_YEAR, period_numbers, period_starts
from pipeline.forecasting.smoothing import ratio
from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.grids import following
from pipeline.inventory.hours.account import Losses, losses_in_hindsight
from pipeline.inventory.panel import IN_STOCK, Panel, positions
from pipeline.inventory.reversals import net_of_reversals
from pipeline.inventory.status.names import is_expected_to_sell
from pipeline.inventory.weekdays import offered_days

# An item's weekday pattern counts as much as the store's once it has sold on this many days.
# Chosen, so that a slow item's few sales do not give it a pattern of its own.
WEEKDAY_PRIOR_DAYS = 100
# Chosen: the days with sales up to which a new item's daily rate is not taken at its word.
FIRST_SALES = 2


def store_demand(
    panel: Panel,
    period: str = "day",
    *,
    alerts: pd.DataFrame | None = None,
    promotions: pd.DataFrame | None = None,
    closed_days: pd.DataFrame | None = None,
    planner_forecast: pd.DataFrame | None = None,
    statuses: pd.DataFrame | None = None,
) -> Demand:
    """The store's series as known at the panel's end. `period` is the source's: day, week or month.

    Days are summed to weeks that end with the panel. `alerts` has `sku`, `date` and `probability`, and
    `statuses` has STATUS_COLUMNS by sku. The other frames are the store's inputs of those names, and tell
    what is planned after the panel's end.
    """
    unit = "week" if period == "day" else period
    origin = _origin(panel, period)
    n_periods = -int(period_numbers(panel.dates[:1], origin, unit)[0])
    starts = period_starts(origin, unit, -n_periods, 0)
    columns = (starts - np.datetime64(panel.start)).astype(int)
    store_shares = _store_weekday_shares(panel)
    closed = pd.DataFrame({"date": pd.to_datetime([] if closed_days is None else closed_days["date"])})
    closed = closed.drop_duplicates().assign(store=panel.store)
    edges = period_starts(origin, unit, -n_periods, 1)
    usual_week, open_share = _declared_opening(closed["date"], edges)

    losses = losses_in_hindsight(panel) if period == "day" else None

    def demand_of(chunk: Panel) -> Demand:
        is_whole = (chunk.sales == np.rint(chunk.sales)).all(axis=1)
        chunk = net_of_reversals(chunk)
        items = _items(
            panel.store, chunk.skus, is_whole, chunk.is_active[:, -1], _sold_price(chunk), statuses
        )
        price, bulk = _regular_prices(chunk, columns), bulk_sales(chunk, period)
        chunk = replace(chunk, sales=chunk.sales - bulk)
        if period == "day":
            shares = _weekday_shares(chunk, store_shares)
            is_unwanted = ~is_expected_to_sell(items["status"])
            by_hour = losses and losses.take(np.searchsorted(panel.skus, chunk.skus))
            grids = _by_week(chunk, shares, alerts, columns, resting_days(chunk, is_unwanted), by_hour)
        else:
            shares = np.tile(usual_week, (chunk.n_items, 1))
            grids = _as_given(chunk, columns, open_share, 365 / PERIODS_A_YEAR[unit])
        grids["promo"] = np.hstack([grids["promo"], _promotions_ahead(chunk.skus, promotions, origin, unit)])
        grids |= {"price": price, "bulk": np.add.reduceat(bulk, columns.clip(0), axis=1)}
        return Demand(
            items,
            unit,
            origin,
            planned=_planned(chunk.skus, planner_forecast, origin, unit, n_periods),
            weekday_shares=shares.astype(np.float32),
            closed=closed[closed["date"] >= pd.Timestamp(origin)],
            **{name: grid.astype(np.float32) for name, grid in grids.items()},  # type: ignore[arg-type]
        )

    chunks = list(panel.chunks()) or [panel]  # A panel without items has no chunks.
    return combine([demand_of(chunk) for chunk in chunks])


def never_moved(
    store: Demand,
    skus: pd.Index,
    is_active: np.ndarray,
    promotions: pd.DataFrame | None,
    planner_forecast: pd.DataFrame | None,
    statuses: pd.DataFrame | None = None,
) -> Demand:
    """Series without any history, for new items of a store that has others."""
    names = skus.to_numpy(object)
    blank = np.zeros((len(skus), store.n_periods), np.float32)
    ahead = _promotions_ahead(names, promotions, store.origin, store.period)
    return replace(
        store,
        items=_items(store.items["store"].iloc[0], names, True, is_active, np.nan, statuses),
        **dict.fromkeys(PAST_GRIDS, blank),  # type: ignore[arg-type]
        promo=np.hstack([blank, ahead], dtype=np.float32),
        planned=_planned(names, planner_forecast, store.origin, store.period, store.n_periods),
        weekday_shares=np.tile(store.weekday_shares.mean(axis=0), (len(skus), 1)),
    )


def _items(
    store: str,
    skus: np.ndarray,
    is_whole: ArrayLike,
    is_active: ArrayLike,
    sold_price: ArrayLike,
    statuses: pd.DataFrame | None,
) -> pd.DataFrame:
    names = pd.DataFrame({"store": store, "sku": skus}, dtype="str")
    unknown = dict.fromkeys([*PRODUCT_COLUMNS, *STORE_COLUMNS])
    known = (pd.DataFrame() if statuses is None else statuses).reindex(names["sku"], columns=STATUS_COLUMNS)
    names = names.join(known.astype(object).reset_index(drop=True))
    return names.assign(is_whole=is_whole, is_active=is_active, sold_price=sold_price, **unknown)


def _origin(panel: Panel, period: str) -> date:
    """The first day after the last period that the panel has."""
    if period == "month":
        return period_starts(panel.end, "month", 1, 2)[0].item()
    if period == "day":
        return panel.end + timedelta(1)
    # A weekly source dates its totals on the first day of each week.
    week_starts = np.flatnonzero(panel.moved.any(axis=0))
    if not len(week_starts):
        return panel.end + timedelta(7)
    days_into_week = int(panel.n_days - 1 - week_starts[-1]) % 7
    return panel.end + timedelta(7 - days_into_week)


def _declared_opening(closures: pd.Series, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a source without days: a normal week's weekday shares, and how much of each period was open.

    A weekday that was mostly closed in the last year stays so, and a period without it is a whole one.
    """
    days = pd.DatetimeIndex(np.arange(edges[0], edges[-1]))
    is_open = ~days.isin(closures)
    weekdays = days.day_of_week.to_numpy()
    times_closed = np.bincount(weekdays[-YEAR_DAYS:], ~is_open[-YEAR_DAYS:], minlength=7)
    times_open = np.bincount(weekdays[-YEAR_DAYS:], is_open[-YEAR_DAYS:], minlength=7)
    is_shut = times_closed > np.maximum(times_open, 1)
    is_trading_weekday = ~is_shut | is_shut.all()
    first_days = (edges[:-1] - edges[0]).astype(int)
    is_usual_day = is_trading_weekday[weekdays]
    usual_days = np.add.reduceat(is_usual_day, first_days, dtype=float)
    open_days = np.add.reduceat(is_usual_day & is_open, first_days, dtype=float)
    return is_trading_weekday / is_trading_weekday.sum(), open_days / usual_days


def _sold_price(panel: Panel) -> np.ndarray:
    value, sales = panel.sales_value[:, -YEAR_DAYS:], panel.sales[:, -YEAR_DAYS:]
    return ratio(value.sum(axis=1), (sales * (value > 0)).sum(axis=1), np.nan)


def _regular_prices(panel: Panel, columns: np.ndarray) -> np.ndarray:
    is_priced = (panel.sales_value > 0) & (panel.sales > 0) & ~panel.is_promo
    value, sales = (
        np.add.reduceat(grid * is_priced, columns.clip(0), axis=1)
        for grid in (panel.sales_value, panel.sales)
    )
    return ratio(value, sales)


def _weekday_totals(panel: Panel, values: np.ndarray) -> np.ndarray:
    """The last year's days summed by weekday, Monday to Sunday. Older ones would hide a drift."""
    recent = slice(-YEAR_DAYS, None)
    return values[..., recent] @ np.eye(7)[panel.weekdays[recent]]


def _store_weekday_shares(panel: Panel) -> np.ndarray:
    """The store's week, with every item weighing the same whatever its unit. A closing weekday gets none."""
    sales = _weekday_totals(panel, panel.sales * panel.is_open)
    days = _weekday_totals(panel, panel.is_launched & panel.is_open)
    means = ratio(sales.sum(axis=1), days.sum(axis=1))[:, None]
    selling_days = (panel.sales[:, -YEAR_DAYS:] > 0).sum(axis=1, keepdims=True)
    weight = ratio(selling_days, sales.sum(axis=1, keepdims=True))
    # One ordinary sale on each weekday keeps a few days of history from ruling any of them out.
    index = ((sales * weight).sum(axis=0) + 1) / ((days * means * weight).sum(axis=0) + 1)
    is_closing = ~panel.is_open & np.logical_or.accumulate(panel.is_open)  # Not the days before it opened.
    is_shut = (_weekday_totals(panel, panel.is_open) == 0) & (_weekday_totals(panel, is_closing) > 1)
    if not is_shut.all():
        index[is_shut] = 0
    return index / index.sum()


def _weekday_shares(panel: Panel, store_shares: np.ndarray) -> np.ndarray:
    """Each item's own week, drawn towards the store's. A weekday on which it is not offered gets none."""
    is_trading = panel.is_launched & panel.is_open
    rates = ratio(_weekday_totals(panel, panel.sales * is_trading), _weekday_totals(panel, is_trading))
    own = ratio(rates, rates.sum(axis=1, keepdims=True), store_shares)
    selling_days = (panel.sales[:, -YEAR_DAYS:] > 0).sum(axis=1, keepdims=True)
    shares = store_shares + (own - store_shares) * selling_days / (selling_days + WEEKDAY_PRIOR_DAYS)
    offered = shares.copy()
    offered[:, panel.weekdays[-7:]] *= offered_days(panel)[:, -7:]
    return ratio(offered, offered.sum(axis=1, keepdims=True), shares)


def _by_week(
    panel: Panel,
    shares: np.ndarray,
    alerts: pd.DataFrame | None,
    columns: np.ndarray,
    is_resting: np.ndarray,
    by_hour: Losses | None,
) -> dict[str, np.ndarray]:
    """The grids of `Demand` from a daily source. `columns` holds each week's first day in the panel."""
    sales = panel.sales * panel.is_open
    is_trading = panel.is_launched & panel.is_open & (panel.is_active | (sales > 0))
    trade = shares[:, panel.weekdays] * is_trading
    is_wanted = ~is_resting | (panel.audit > IN_STOCK)
    alerted = _as_sure_as_earlier(panel.spread(alerts, "probability", 0.0, float), sales > 0)
    empty = trade * is_wanted * empty_share_of_days(panel, trade * is_wanted, alerted, by_hour)
    days_traded = is_trading.cumsum(axis=1)
    days_traded_at_last_sale = np.maximum.accumulate(np.where(sales > 0, days_traded, 0), axis=1)
    idle_days = days_traded - days_traded_at_last_sale

    def weekly(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, columns.clip(0), axis=1, dtype=float)

    # A first sale may be a single large order. It counts as a week's demand, and two as half a week's.
    exposure, selling_days = weekly(trade - empty), (sales > 0).sum(axis=1)
    least_exposure = np.where(selling_days <= FIRST_SALES, ratio(1.0, selling_days), 0)
    exposure[:, -1] += (least_exposure - exposure.sum(axis=1)).clip(0)
    return {
        "sales": weekly(sales),
        "exposure": exposure,
        "empty": weekly(empty),
        "idle_days": idle_days[:, columns + 6],  # On each week's last day.
        "promo": weekly(panel.is_promo) / 7,
    }


def _as_sure_as_earlier(alerted: np.ndarray, sold: np.ndarray) -> np.ndarray:
    """Alerts grow less sure as an outage goes on, because the item may have left the range.

    That is for its status to say. While it has not, or where it sold again, the shelf stayed as empty.
    """
    runs_so_far = 2 * sold.cumsum(axis=1)  # Each run of zeros lies above all the chances before it.
    surest = np.maximum.accumulate(runs_so_far + alerted * ~sold, axis=1) - runs_so_far
    sold_again = following(sold) < sold.shape[1]
    return np.where(~sold & (sold_again | (alerted > 0)), surest, alerted)


def _as_given(
    panel: Panel, columns: np.ndarray, open_share: np.ndarray, period_days: float
) -> dict[str, np.ndarray]:
    """The same grids from a source that has only period totals."""
    first = columns.clip(0)
    days_with_stock = np.where(np.isfinite(panel.on_hand), np.arange(panel.n_days), 0)
    last_known = np.maximum.reduceat(days_with_stock, first, axis=1)
    summed: dict[str, Any] = {
        name: np.add.reduceat(getattr(panel, name), first, axis=1)
        for name in ("sales", "entries", "exits", "adjustments")
    }
    totals = replace(
        panel,
        is_open=panel.is_open[first] & (columns >= 0),
        on_hand=np.take_along_axis(panel.on_hand, np.maximum(last_known, first), axis=1),
        moved=np.logical_or.reduceat(panel.moved, first, axis=1),
        audit=np.maximum.reduceat(panel.audit, first, axis=1),
        **summed,
    )
    is_listed = panel.is_launched[:, first] & panel.is_active[:, first] & totals.is_open
    # A period that sold although it was declared closed throughout counts as a whole one.
    open_share_if_sold = np.where(open_share == 0, 1.0, open_share)
    trade = np.where(totals.sales > 0, open_share_if_sold, np.where(is_listed, open_share, 0.0))
    empty = trade * empty_share_of_periods(totals, trade, period_days)
    return {
        "sales": totals.sales,
        "exposure": trade - empty,
        "empty": empty,
        "idle_days": np.zeros(trade.shape),
        "promo": np.logical_or.reduceat(panel.is_promo, first, axis=1),
    }


def _promotions_ahead(skus: np.ndarray, spans: pd.DataFrame | None, origin: date, unit: str) -> np.ndarray:
    """The share of days on promotion in each coming period, as far as any is planned within a year."""
    if spans is not None:
        spans = spans[spans["end_date"] >= pd.Timestamp(origin)]
    if spans is None or spans.empty:
        return np.zeros((len(skus), 0))
    last_period = period_numbers(spans["end_date"].to_numpy(), origin, unit).max()
    n_periods = min(last_period + 1, PERIODS_A_YEAR[unit])
    starts = period_starts(origin, unit, 0, n_periods + 1)
    days = np.arange(starts[0], starts[-1])
    item = positions(skus, spans["sku"])
    is_known = item >= 0
    first_day = spans["start_date"].to_numpy("datetime64[D]")[is_known, None]
    last_day = spans["end_date"].to_numpy("datetime64[D]")[is_known, None]
    is_promo = np.zeros((len(skus), len(days)), bool)
    np.logical_or.at(is_promo, item[is_known], (first_day <= days) & (days <= last_day))
    edges = (starts - starts[0]).astype(int)
    return np.add.reduceat(is_promo, edges[:-1], axis=1, dtype=float) / np.diff(edges)


def _planned(
    skus: np.ndarray, rows: pd.DataFrame | None, origin: date, unit: str, n_periods: int
) -> np.ndarray:
    """The planner's quantities, each summed into the period that holds its date."""
    if rows is None or rows.empty:
        return np.empty((len(skus), 0), np.float32)
    planned = np.full((len(skus), n_periods + PERIODS_A_YEAR[unit]), np.nan, np.float32)
    item = positions(skus, rows["sku"])
    column = period_numbers(rows["date"].to_numpy(), origin, unit) + n_periods
    quantity = rows["quantity"].to_numpy(float)
    inside = (item >= 0) & (column >= 0) & (column < planned.shape[1]) & np.isfinite(quantity)
    planned[item[inside], column[inside]] = 0
    np.add.at(planned, (item[inside], column[inside]), quantity[inside])
    return planned
