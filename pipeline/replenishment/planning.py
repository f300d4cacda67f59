"""From a store's records to its suggestions, and from its shops' suggestions to a depot's."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeline.forecasting.distribution import Distribution
from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.panel import positions
from pipeline.replenishment import depots
from pipeline.replenishment.budget import trade_off, under_budget
from pipeline.replenishment.depots import Depot, Shop
from pipeline.replenishment.learning import learn_terms
from pipeline.replenishment.policies import Situation, target_position
from pipeline.replenishment.position import Position, position_on
from pipeline.replenishment.shelves import expiring
from pipeline.replenishment.suggestions import is_stocked_up, suggest_orders
from pipeline.replenishment.terms import given_terms, on_calendar, settled_terms
from pipeline.settings.replenishment import ReplenishmentSettings

# Chosen: a year and a half of receipts take in the whole of an item's last season, to tell its pack and
# whether it comes from the depot.
RECEIPT_DAYS = 548
# An item's own silence says nothing if it leaves inside kits, or goes to shops.
_SILENT_STATUSES = ("gone_quiet", "off_season")
_TOLD = ["sku", "stock_basis", "book_qty", "shrinkage_qty", "yearly_sales_qty", "mean_stock_qty"]


@dataclass(frozen=True)
class Records:
    """What is known of one store on the morning of `today`, apart from its forecast."""

    store: str
    today: date
    stock: pd.DataFrame  # As `stock_on_hand`, with a row for every item to be planned.
    statuses: pd.Series  # By sku.
    products: pd.DataFrame
    suppliers: pd.DataFrame
    receipts: pd.DataFrame  # `sku`, `date`, `purchase`, `transfer_in`, and their sum, `quantity`.
    lines: pd.DataFrame  # As `follow_orders`.
    period: str = "day"
    depot: Depot | None = None
    kits: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["sku", "component_sku"]))
    approved_suppliers: tuple[str, ...] = ()  # Those whose order for today is approved. Unknown is "".
    holding_rate: float | None = None  # The price of money under the chain's budget.


@dataclass(frozen=True)
class Plan:
    now: Situation
    rows: pd.DataFrame

    def trade_off(self) -> pd.DataFrame:
        rows = self.rows.set_index("sku").reindex(self.now["sku"])
        in_lead = self.now.demand(self.now["lead_time_days"]).mean
        return trade_off(self.now, is_stocked_up(self.now), target_position(rows, in_lead))


def plan_store(forecast: Forecast, records: Records, settings: ReplenishmentSettings) -> Plan:
    """`forecast` already has the demand of kits."""
    terms, position = _terms_and_position(forecast.items["sku"], records, settings)
    return _plan(Situation(forecast, terms, position, (records.today - forecast.start).days), records)


def plan_depot(
    own_sales: Forecast | None,
    shops: list[Shop],
    on_the_road: pd.Series,
    records: Records,
    settings: ReplenishmentSettings,
) -> tuple[Plan, pd.Series]:
    """The depot's plan, and by sku what it is free to send today. `on_the_road` has left it already."""
    skus, today = records.stock["sku"], records.today
    nothing = records.stock[["sku", "price"]].assign(on_order_qty=0.0).head(0)
    asked = pd.concat([nothing, *(shop.rows[nothing.columns] for shop in shops)]).groupby("sku")
    records = replace(
        records,
        stock=records.stock.assign(price=records.stock["price"].fillna(skus.map(asked["price"].mean()))),
        statuses=records.statuses[~records.statuses.index.isin(asked.size().index)],
    )
    terms, position = _terms_and_position(skus, records, settings)
    horizon = (terms["lead_time_days"] + terms["review_days"]).to_numpy()
    asks = depots.asks_of_shops(shops, skus.to_numpy(), horizon, today)
    owed = (skus.map(asked["on_order_qty"].sum()).fillna(0) - skus.map(on_the_road).fillna(0)).clip(lower=0)
    demand = replace(asks, mean=asks.mean + owed.to_numpy())
    free = position.on_hand - owed
    if own_sales:
        own = _own_demand(own_sales, skus, horizon, today)
        demand = Distribution(
            demand.mean + own.mean, demand.variance + own.variance, demand.is_whole & own.is_whole
        )
        free -= _own_demand(own_sales, skus, terms["lead_time_days"].to_numpy(), today).mean
    now = Situation(depots.as_forecast(terms[["store", "sku"]], demand, horizon, today), terms, position)
    has_records = records.stock["book_qty"].notna() | skus.isin(records.receipts["sku"])
    free = free.clip(lower=0).set_axis(skus)[has_records.to_numpy()]
    return _plan(replace(now, terms=depots.for_shops(now)), records), free


def _plan(now: Situation, records: Records) -> Plan:
    now = replace(now, position=replace(now.position, expiring=expiring(now, records.receipts)))
    if records.holding_rate:
        now = under_budget(now, records.holding_rate)
    rows = suggest_orders(now).merge(records.stock[_TOLD], on="sku")
    return Plan(now, rows.assign(asked_qty=rows["order_qty"]))


def _terms_and_position(
    skus: pd.Series, records: Records, settings: ReplenishmentSettings
) -> tuple[pd.DataFrame, Position]:
    items = pd.DataFrame({"store": records.store, "sku": skus.array}, dtype="str")
    given, via_depot = given_terms(items, records.products), np.zeros(len(items), bool)
    if depot := records.depot:
        via_depot = depots.comes_from_depot(given, records.receipts, depot)
        at_depot = given_terms(items.assign(store=depot.store), depot.products)
        given = depots.with_depot_as_supplier(given, via_depot, depot.store, at_depot, records.suppliers)
    stock = records.stock.iloc[positions(records.stock["sku"].to_numpy(), skus)].reset_index(drop=True)
    # A week's or a month's goods are all dated on its first day, which says nothing of a lead time.
    lines = records.lines if records.period == "day" else records.lines.head(0)
    learned = learn_terms(given, lines, records.receipts) | {
        name: stock[name].to_numpy() for name in ("price", "spoilage_rate")
    }
    terms = settled_terms(given, settings, records.period, records.suppliers, learned)
    status = records.statuses.reindex(skus).astype("str").reset_index(drop=True)
    is_component = items["sku"].isin(records.kits["component_sku"])
    terms = on_calendar(terms, records.today).assign(
        status=status.mask(is_component & status.isin(_SILENT_STATUSES)),
        is_from_depot=via_depot,
        is_kit=items["sku"].isin(records.kits["sku"]),
        is_approved=terms["supplier"].fillna("").isin(records.approved_suppliers),
    )
    open_lines = records.lines[records.lines["open_qty"] > 0]
    on_order = open_lines.assign(store=records.store, quantity=open_lines["open_qty"])
    return terms, position_on(records.today, stock, on_order, settings)


def _own_demand(sales: Forecast, skus: pd.Series, days: np.ndarray, today: date) -> Distribution:
    """What a depot that is also a shop sells of each of its items."""
    rows = positions(sales.items["sku"].to_numpy(), skus)
    own, is_sold = sales.take(rows.clip(0)).total(days, (today - sales.start).days), rows >= 0
    return Distribution(own.mean * is_sold, own.variance * is_sold, own.is_whole | ~is_sold)
