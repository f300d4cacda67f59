"""Shops that order from a depot: which items do, what they will ask for, and their shares of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.forecasting.distribution import Distribution
from pipeline.forecasting.forecast import Forecast
from pipeline.inventory.panel import day_numbers, positions
from pipeline.language import tr
from pipeline.replenishment.order_days import ANY_DAY, wait_for_order_day
from pipeline.replenishment.policies import ROUNDING, Situation, target_position
from pipeline.replenishment.suggestions import NEGLIGIBLE_DEMAND_QTY

# Chosen: shops' errors of forecast have a part in common, such as the weather or a promotion's success.
SHOP_CORRELATION = 0.2
# Chosen: a shop's claim is shared out in at most this many lots, each a whole number of cases.
LOTS = 200


@dataclass(frozen=True)
class Depot:
    """What a shop knows of its depot."""

    store: str
    products: pd.DataFrame
    skus: pd.Index  # The items that it handles.


@dataclass(frozen=True)
class Shop:
    """What a depot knows of a store that it supplies."""

    forecast: Forecast
    rows: pd.DataFrame  # Its suggestions for the items that come from the depot.

    @property
    def forecast_of_rows(self) -> Forecast:
        return self.forecast.take(positions(self.forecast.items["sku"].to_numpy(), self.rows["sku"]))


def depots_above(store: str, supplied_by: Mapping[str, str]) -> list[str]:
    """The store's depot, that depot's own, and so on."""
    path = [store]
    while (depot := supplied_by.get(path[-1])) is not None:
        if depot in path:
            circle = f" {tr('is supplied by')} ".join([*path[path.index(depot) :], depot])
            raise InputError(
                tr(
                    "stores: supplied_by goes in a circle: {circle}. Leave it blank for the depot that buys.",
                    circle=circle,
                )
            )
        path.append(depot)
    return path[1:]


def comes_from_depot(items: pd.DataFrame, receipts: pd.DataFrame, depot: Depot) -> np.ndarray:
    """For `items` (`sku`, `supplier`) of a shop that has a depot.

    All do, but those that the depot does not handle and the shop mostly buys itself, as it may bread. An item
    that neither has had yet goes the way of its supplier's other items.
    """
    bought, sent = (
        items["sku"].map((receipts[name] > 0).groupby(receipts["sku"]).sum()).fillna(0)
        for name in ("purchase", "transfer_in")
    )
    is_at_depot = items["sku"].isin(depot.skus) | (items["supplier"] == depot.store)
    is_known = is_at_depot | (bought + sent > 0)
    via_depot = (is_at_depot | (sent >= bought)).astype(float).where(is_known)
    by_supplier = via_depot.groupby(items["supplier"]).transform("mean")
    return (via_depot.fillna(by_supplier).fillna(1) >= 0.5).to_numpy()


def with_depot_as_supplier(
    given: pd.DataFrame, via_depot: np.ndarray, depot: str, at_depot: pd.DataFrame, suppliers: pd.DataFrame
) -> pd.DataFrame:
    """A shop's products, given those at its depot, row for row.

    A term that is the same in both describes the supplier. Its minimum does not bind a shop, and its lead
    time and review period give way to those of the depot's own row in `suppliers`.
    """
    agreed = suppliers[suppliers["supplier"] == depot].count()
    names = ["min_order_qty"]
    names += ["lead_time_days"] if agreed.get("lead_time_days") else []
    names += ["review_days"] if agreed.get("order_weekdays") else []
    is_suppliers = (given[names] == at_depot[names]) & via_depot[:, None]
    return given.assign(
        **given[names].mask(is_suppliers), supplier=given["supplier"].astype("str").mask(via_depot, depot)
    )


def without_shops_limits(at_depot: pd.DataFrame, in_shop: pd.DataFrame) -> pd.DataFrame:
    """A depot's products. A minimum or maximum that it shares with a shop was meant for a shelf."""
    limits = ["min_stock", "max_stock"]
    theirs = in_shop.set_index("sku")[limits].reindex(at_depot["sku"]).to_numpy()
    return at_depot.assign(**at_depot[limits].mask(at_depot[limits] == theirs))


def asks_of_shops(shops: Iterable[Shop], skus: np.ndarray, horizon: np.ndarray, today: date) -> Distribution:
    """For each of the depot's items, what its shops will order from today until its next order can arrive."""
    mean, variance, sd = np.zeros((3, len(skus)))
    is_whole = np.ones(len(skus), bool)
    for shop in shops:
        item = positions(skus, shop.rows["sku"])
        asks = _asks(shop, horizon[item], today)
        mean[item] += asks.mean
        variance[item] += asks.variance
        sd[item] += np.sqrt(asks.variance)
        is_whole[item] &= asks.is_whole
    return Distribution(mean, variance + SHOP_CORRELATION * (sd**2 - variance), is_whole)


def as_forecast(items: pd.DataFrame, demand: Distribution, horizon: np.ndarray, today: date) -> Forecast:
    """A level forecast whose total over each item's horizon is `demand`."""
    weeks = (7 / horizon)[:, None]
    return Forecast(
        items=items,
        period="week",
        start=today,
        mean=demand.mean[:, None] * weeks,
        noise_sd=np.sqrt(demand.variance[:, None] * weeks),
        level_sd=np.zeros(weeks.shape),
        is_whole=demand.is_whole,
        day_weights=np.full((len(items), 7), 1 / 7),
    )


def in_transit(sent: pd.DataFrame, arrived: list[pd.DataFrame], shops: list[Shop]) -> pd.Series:
    """By sku, what is on the road, given what left the depot and what reached its shops lately.

    Those frames have `sku`, `date` and `quantity`. Goods that left before the first date are not seen to
    leave, so the road is taken to have been empty when the balance was lowest. Nothing that left before the
    shops' open orders were placed can be theirs.
    """
    if not shops:
        return pd.Series(dtype=float)
    flows = pd.concat([sent, *(rows.assign(quantity=-rows["quantity"]) for rows in arrived)])
    balance = flows.groupby(["sku", "date"])["quantity"].sum().groupby(level="sku").cumsum()
    unreceived = balance.groupby(level="sku").last() - balance.groupby(level="sku").min().clip(upper=0)
    waiting = pd.concat([shop.rows[shop.rows["on_order_qty"] > 0] for shop in shops])
    placed = waiting["next_delivery_date"] - pd.to_timedelta(waiting["lead_time_days"], "D")
    first_placed = placed.groupby(waiting["sku"]).min().reindex(sent["sku"]).to_numpy()
    since = sent["quantity"].where(sent["date"] >= first_placed, 0).groupby(sent["sku"]).sum()
    return since.clip(upper=unreceived.reindex(since.index))


def share_out(shops: list[Shop], free: pd.Series, refilled_on: pd.Series, today: date) -> list[np.ndarray]:
    """What each shop gets of its rows today, when the depot has only `free` of each sku.

    Case by case, the next goes to the shop that is likeliest to run out without it. A shop whose order day
    comes before the depot is refilled has its share kept for it. An item that `free` lacks is not limited.
    """
    if not shops:
        return []
    claims = pd.concat(
        [_claims(shop, refilled_on, today).assign(shop=number) for number, shop in enumerate(shops)],
        ignore_index=True,
    )
    available = claims["sku"].map(free).astype(float)
    is_short = claims.groupby("sku")["quantity"].transform("sum") > available + ROUNDING
    granted = claims["quantity"].where(~is_short, 0.0).to_numpy(copy=True)
    lots = _lots(claims[is_short & (claims["quantity"] > 0)])
    left = free.to_dict()
    for claim, sku, size, pack in lots[["claim", "sku", "size", "case_pack"]].itertuples(index=False):
        taken = min(size, np.floor(max(left[sku], 0) / pack + ROUNDING) * pack)
        granted[claim] += taken
        left[sku] -= taken
    granted = np.where(claims["is_today"], granted, 0.0).round(6)
    return [granted[claims["shop"] == number] for number in range(len(shops))]


def for_shops(now: Situation) -> pd.DataFrame:
    """A depot's terms. What it cannot send is asked for again, which the policy `cost` would take as lost."""
    holding_cost = now["holding_cost_per_week"] * now["review_days"] / 7
    ratio = now["lost_sale_cost"] / (now["lost_sale_cost"] + holding_cost).clip(ROUNDING)
    is_by_cost = now["policy"] == "cost"
    return now.terms.assign(
        policy=np.where(is_by_cost, "service_level", now["policy"]),
        service_level=np.where(is_by_cost, ratio.clip(ROUNDING, 1 - ROUNDING), now["service_level"]),
        is_for_shops=True,
    )


def _asks(shop: Shop, horizon: np.ndarray, today: date) -> Distribution:
    """Its last order in the horizon brings it back to its target, so all its orders sum to that shortfall."""
    rows, forecast = shop.rows, shop.forecast_of_rows
    after = (today - forecast.start).days
    lead, review, pack = (rows[name].to_numpy() for name in ("lead_time_days", "review_days", "case_pack"))
    last_order = _last_order_day(rows, horizon, today)
    until_then = forecast.total(last_order.clip(0), after)
    target = target_position(rows, forecast.total(lead, after).mean)
    then = forecast.total(lead + review, after + last_order.clip(0)).mean
    target_then = target + then - rows["forecast_qty"].to_numpy()
    slack = _position(rows) - np.where(until_then.is_whole, target_then.round(), target_then)

    is_dropped = ((rows["target_qty"] == 0) & (rows["forecast_qty"] >= NEGLIGIBLE_DEMAND_QTY)).to_numpy()
    is_idle = (rows["target_qty"].to_numpy() == 0) & (then < NEGLIGIBLE_DEMAND_QTY)
    chance = np.where(is_dropped | is_idle | (last_order < 0), 0.0, 1 - until_then.cdf(slack))
    shortfall = until_then.shortage(slack.clip(0)) - slack.clip(max=0)
    # If it orders at all, it takes at least a case, and on average half a case more than it lacks.
    size = np.maximum(pack, shortfall / chance.clip(ROUNDING) + (pack - 1).clip(0) / 2)
    most = rows["largest_delivery_qty"].to_numpy() * (last_order // review + 1)
    size_variance = np.where(most < size, 0, chance * until_then.variance)
    size = np.fmin(size, most).clip(0)
    variance = chance * (1 - chance) * size**2 + chance * size_variance
    return Distribution(chance * size, variance, until_then.is_whole)


def _last_order_day(rows: pd.DataFrame, horizon: np.ndarray, today: date) -> np.ndarray:
    """In days from today, before `horizon`. Without a calendar it is where it would be on average."""
    weekdays, review = rows["order_weekdays"].to_numpy(), rows["review_days"].to_numpy()
    last = np.full(len(rows), -1)
    for days_before in range(7, 0, -1):
        day = horizon - days_before
        last = np.where(wait_for_order_day(weekdays, today, day) == day, day, last)
    return np.where(weekdays == ANY_DAY, (horizon - (review + 1) // 2).clip(0), last)


def _claims(shop: Shop, refilled_on: pd.Series, today: date) -> pd.DataFrame:
    rows, forecast = shop.rows, shop.forecast_of_rows
    demand = forecast.total(
        (rows["lead_time_days"] + rows["review_days"]).to_numpy(), (today - forecast.start).days
    )
    is_today = (rows["is_order_day"] & (day_numbers(rows["order_date"], today) == 0)).to_numpy()
    is_in_time = rows["next_order_date"].to_numpy() <= refilled_on.reindex(rows["sku"]).to_numpy()
    later = np.where(is_in_time & (rows["shaped_by"] == "order_day"), rows["wanted_qty"], 0.0)
    return pd.DataFrame(
        {
            "sku": rows["sku"].array,
            "quantity": np.where(is_today, rows["asked_qty"], later),
            "is_today": is_today,
            "case_pack": rows["case_pack"].to_numpy(),
            "position": _position(rows),
            "mean": demand.mean,
            "variance": demand.variance,
            "is_whole": demand.is_whole,
        }
    )


def _lots(claims: pd.DataFrame) -> pd.DataFrame:
    """The claims cut into lots, the most needed first. `claim` is the label of each one's claim."""
    size = (
        np.ceil(claims["quantity"] / claims["case_pack"] / LOTS - ROUNDING).clip(lower=1)
        * claims["case_pack"]
    )
    counts = np.ceil(claims["quantity"] / size - ROUNDING).astype(int)
    lots = claims.assign(size=size).loc[claims.index.repeat(counts)].rename_axis("claim").reset_index()
    earlier = lots.groupby("claim").cumcount() * lots["size"]
    stock = (lots["position"] + earlier).to_numpy()
    demand = Distribution(*(lots[name].to_numpy() for name in ("mean", "variance", "is_whole")))
    return lots.assign(
        size=np.minimum(lots["size"], lots["quantity"] - earlier),
        chance_of_lasting=demand.cdf(stock).round(3),
        # Where all are sure to run out, those with the least cover come first.
        cover=stock / demand.mean.clip(ROUNDING),
    ).sort_values(["chance_of_lasting", "cover"], kind="stable")


def _position(rows: pd.DataFrame) -> np.ndarray:
    sellable = (rows["on_hand_qty"] - rows["shrinkage_qty"] - rows["expiring_qty"]).clip(lower=0)
    return (sellable + rows["on_order_qty"]).to_numpy()
