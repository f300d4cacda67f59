"""What the worklist adds from the present: the suggested order, a sister store, and a stockout's end."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.inventory.movements import DECIMALS
from pipeline.queries.held_back import is_shown
from pipeline.queries.joins import same_item
from pipeline.queries.worklist import ITEM_COLUMNS, Selection, item_filters
from pipeline.settings.worklist import WorklistSettings
from pipeline.warehouse.frames import IN_LIST_SIZE, read_frame
from pipeline.warehouse.schema import inputs
from pipeline.warehouse.schema.alerts import stockout_alert
from pipeline.warehouse.schema.detection import stockout_score
from pipeline.warehouse.schema.movement import daily_movement, last_entry_balance, sales_7d
from pipeline.warehouse.schema.operations import scored_day
from pipeline.warehouse.schema.ordering import order_suggestion

# Chosen: suggestions are made at least weekly, and an older one is for stock that has since changed.
SUGGESTION_DAYS = 7
LIKELY_OUT = 0.5  # Chosen: from this probability a store is likelier out than not.

_KEY = ["store", "sku"]
_suggested = order_suggestion.c


def with_supply(
    connection: sa.Connection, settings: WorklistSettings, lines: pd.DataFrame, day: date
) -> pd.DataFrame:
    """Adds `order_qty`, its `stock_basis`, `assumed_qty`, `sister_store`, `sister_spare_qty` and `ended_on`.

    `assumed_qty` is the stock that the same night's order rests on, even where it orders nothing.
    `qty_if_none` is about what it would order if there were none, and `qty_as_found` with the goods that
    staff have since found. `ordered_qty` is what it counts on or a buyer has since approved, `order_day`
    when the supplier next takes an order, if not today, and `order_from` whose draft has the item.
    """
    query = sa.select(
        *_suggested["store", "sku", "made_on", "order_qty", "stock_basis", "on_hand_qty", "on_order_qty"],
        *_suggested["target_qty", "case_pack", "min_order_qty", "largest_delivery_qty", "shaped_by"],
        *_suggested["is_order_day", "next_order_date", "is_from_depot", "wanted_qty"],
        sa.func.coalesce(_suggested.supplier, "").label("order_from"),
    ).where(_is_latest(connection, set(lines["store"]), day))
    planned = lines[_KEY].merge(_for_skus(connection, query, _suggested.sku, lines["sku"]), how="left")
    lines = _with_plan(lines.reset_index(drop=True), planned, day)
    sisters = _sisters(connection, settings, lines[lines["desk"] == "buyer"], day)
    for found in (sisters, _next_sales(connection, lines, day)):
        lines = lines.merge(found, how="left", on=_KEY)
    return lines


def _with_plan(lines: pd.DataFrame, planned: pd.DataFrame, day: date) -> pd.DataFrame:
    """`planned` has each line's suggestion, row for row."""
    is_tonights = planned["made_on"] == pd.Timestamp(day)
    # An older suggestion may have been followed since, which the alert then knows.
    is_followed = lines["approved_qty"].notna() | (~is_tonights & (lines["on_order_qty"] > 0))
    is_ordering = (planned["order_qty"] > 0) & ~is_followed
    if_none = np.fmax(_to_target(planned, 0.0), planned["order_qty"].where(is_ordering))
    found = lines["counted_qty"].fillna(lines["on_hand_qty"].clip(lower=0)).where(lines["has_seen_goods"])
    if_none = if_none.mask(planned["on_hand_qty"] == 0, np.fmax(planned["order_qty"], planned["wanted_qty"]))
    is_off_day = planned["is_order_day"].eq(False).fillna(False).astype(bool)
    return lines.assign(
        order_qty=planned["order_qty"].where(is_ordering),
        stock_basis=planned["stock_basis"].where(is_ordering),
        assumed_qty=planned["on_hand_qty"].where(is_tonights),
        qty_if_none=if_none.where(~is_followed & (if_none > 0)),
        qty_as_found=_to_target(planned, found).clip(upper=planned["order_qty"]).where(is_ordering),
        ordered_qty=lines["approved_qty"].fillna(planned["on_order_qty"].where(is_tonights)),
        order_day=planned["next_order_date"].where(is_off_day & is_tonights),
        order_held_by=planned["shaped_by"].where(is_tonights & (planned["order_qty"] == 0)),
        order_from=planned["order_from"],
        is_from_depot=planned["is_from_depot"].eq(True).fillna(False).astype(bool),
    )


def _to_target(planned: pd.DataFrame, stock: pd.Series | float) -> pd.Series:
    """The whole cases that reach the plan's target from another stock. Only a new plan applies every rule."""
    lack = (planned["target_qty"] - planned["on_order_qty"] - stock).round(DECIMALS)
    lack = lack.clip(upper=planned["largest_delivery_qty"])
    cases = np.ceil(np.maximum(lack, planned["min_order_qty"]) / planned["case_pack"])
    return (cases * planned["case_pack"]).mask(lack <= 0, 0.0)


def running_out(connection: sa.Connection, selection: Selection) -> pd.DataFrame:
    """Items without an alert that are forecast to run out before their next delivery, soonest first."""
    has_alert = sa.exists().where(
        same_item(stockout_alert, order_suggestion), stockout_alert.c.date == selection.day
    )
    shown = ("store", "sku", "order_qty", "on_hand_qty", "stock_basis", "run_out_date", "next_delivery_date")
    query = (
        sa.select(*(_suggested[name] for name in shown), *ITEM_COLUMNS)
        .outerjoin(inputs.product, same_item(inputs.product, order_suggestion))
        .where(_is_latest(connection, selection.stores, selection.day), _suggested.is_running_out, ~has_alert)
        .where(is_shown(order_suggestion, selection.day))
        .where(*item_filters(selection, _suggested.sku), sa.literal(not selection.cause))
        .order_by(_suggested.run_out_date, _suggested.order_qty.desc(), _suggested.store, _suggested.sku)
    )
    return read_frame(connection, query)


def _is_latest(connection: sa.Connection, stores: Collection[str], day: date) -> sa.ColumnElement[bool]:
    """Picks each store's newest suggestions as of the day."""
    recent = [day - timedelta(age) for age in range(SUGGESTION_DAYS)]
    newest = sa.select(_suggested.made_on).where(_suggested.made_on.in_(recent))
    newest = newest.order_by(_suggested.made_on.desc()).limit(1)
    by_date = defaultdict(list)
    for store in stores:
        by_date[connection.scalar(newest.where(_suggested.store == store))].append(store)
    picks = ((_suggested.made_on == on) & _suggested.store.in_(some) for on, some in by_date.items() if on)
    return sa.or_(sa.false(), *picks)


def _next_sales(connection: sa.Connection, lines: pd.DataFrame, day: date) -> pd.DataFrame:
    """There are some only on the list of an earlier day."""
    moved = daily_movement.c
    query = (
        sa.select(moved.store, moved.sku, sa.func.min(moved.date).label("ended_on"))
        .where(moved.store.in_(set(lines["store"])), moved.date > day, moved.sales_qty > 0)
        .group_by(moved.store, moved.sku)
    )
    return _for_skus(connection, query, moved.sku, lines["sku"])


def _sisters(
    connection: sa.Connection, settings: WorklistSettings, needs: pd.DataFrame, day: date
) -> pd.DataFrame:
    """For each need, the store with most to spare; one of its own cluster if that can cover a day."""
    clusters = {row.store: row.cluster for row in connection.execute(inputs.store.select())}
    spare = _spare_stock(connection, settings, needs["sku"], day)
    offers = needs[[*_KEY, "expected_qty"]].merge(spare, on="sku")
    offers = offers[offers["sister_spare_qty"] >= offers["expected_qty"]]
    offers["is_near"] = (
        offers["store"].map(clusters).to_numpy() == offers["sister_store"].map(clusters).to_numpy()
    )
    best = offers.sort_values(["is_near", "sister_spare_qty", "sister_store"]).drop_duplicates(
        _KEY, keep="last"
    )
    return best[[*_KEY, "sister_store", "sister_spare_qty"]]


def _spare_stock(
    connection: sa.Connection, settings: WorklistSettings, skus: pd.Series, day: date
) -> pd.DataFrame:
    """Only where the item has sold in the last week and does not look out: a book alone may be wrong."""
    week, balance, score = sales_7d.c, last_entry_balance.c, stockout_score.c
    stores = connection.scalars(sa.select(scored_day.c.store).where(scored_day.c.date == day)).all()
    stock = sa.func.coalesce(_suggested.on_hand_qty, balance.balance_qty)
    spare = stock - week.sales_qty * (settings.sister_cover_days / 7)
    has_alert = sa.exists().where(same_item(stockout_alert, sales_7d), stockout_alert.c.date == day)
    # Without an alert, such a store still counts among those in which a line's evidence says it is out too.
    is_likely_out = sa.exists().where(
        same_item(stockout_score, sales_7d), score.date == day, score.statistical_probability >= LIKELY_OUT
    )
    query = (
        sa.select(week.sku, week.store.label("sister_store"), spare.label("sister_spare_qty"))
        .join(last_entry_balance, same_item(last_entry_balance, sales_7d) & (balance.date == day))
        .outerjoin(order_suggestion, same_item(order_suggestion, sales_7d) & (_suggested.made_on == day))
        .where(week.date == day, week.store.in_(stores), week.sales_qty > 0, spare >= 1)
        .where(~has_alert, ~is_likely_out)
    )
    found = _for_skus(connection, query, week.sku, skus)
    return found.assign(sister_spare_qty=np.floor(found["sister_spare_qty"]))


def _for_skus(
    connection: sa.Connection, query: sa.Select, column: sa.Column, skus: pd.Series
) -> pd.DataFrame:
    wanted = list(skus.unique())
    batches = (wanted[at : at + IN_LIST_SIZE] for at in range(0, max(len(wanted), 1), IN_LIST_SIZE))
    return pd.concat([read_frame(connection, query.where(column.in_(batch))) for batch in batches])
