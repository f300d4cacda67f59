"""The account of stock on a panel's last day, as orders need it: with the loss that a count would find."""

import numpy as np
import pandas as pd

from pipeline.inventory import grids
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel
from pipeline.inventory.reversals import net_of_reversals
from pipeline.inventory.stock import Basis, StockAccount, stock_account
from pipeline.settings.replenishment import ReplenishmentSettings

YEAR_DAYS = 366
RECENT_DAYS = 91  # Chosen: a quarter is long enough that one promotion does not set the price.
# Chosen: an item that is written down weekly spoils. One that is written down less often has been counted.
MIN_WRITE_OFFS = 13
# Chosen to match the simulator: half of such write-offs are theft and short deliveries, which more stock
# does not add to.
SPOILED_SHARE = 0.5
# Chosen: an item's own counts weigh as much as its store's once it has had this many.
PRIOR_COUNTS = 6
# Chosen: a gain or loss beyond this share of sales is a slip in the ledger, not the item's habit.
MAX_SHARE_LOST = 0.5

_BASIS_NAMES = np.array([basis.name.lower() for basis in Basis])


def stock_on_hand(panel: Panel, alerts: pd.DataFrame | None, settings: ReplenishmentSettings) -> pd.DataFrame:
    """Per item at the panel's end: `on_hand_qty`, the `stock_basis` that it rests on, `book_qty`,
    `shrinkage_qty` (the loss to be expected since its last count), `yearly_sales_qty`, `mean_stock_qty`,
    the mean `price` lately paid, and `spoilage_rate`: the share of its stock that spoils in a week.

    `alerts` has `sku`, `date` and `probability` for total stockouts.
    """
    closings, losses = [], []
    for part in grids.parts(panel):
        account = stock_account(part, alerts, settings)
        netted = net_of_reversals(part)
        closings.append(_closing(netted, account))
        losses.append(_counted_losses(netted, account, settings.stocktake_days))
    stock = pd.concat(closings, ignore_index=True)
    return stock.assign(shrinkage_qty=_shrinkage(pd.concat(losses, ignore_index=True), settings))


def _closing(panel: Panel, account: StockAccount) -> pd.DataFrame:
    year = slice(-YEAR_DAYS, None)
    days_carried = (panel.n_days - panel.first_day.clip(0)).clip(1, YEAR_DAYS)
    figures = panel.on_hand[:, year]
    figure_days = np.isfinite(figures).sum(axis=1)
    mean_by_book = np.nansum(figures.clip(0), axis=1) / figure_days.clip(1)
    mean_by_ledger = account.by_ledger[:, year].sum(axis=1) / days_carried
    paid = panel.sales_value[:, -RECENT_DAYS:].clip(0)
    paid_for = panel.sales[:, -RECENT_DAYS:].sum(axis=1, where=paid > 0)
    adjusted, unit_days = panel.adjustments[:, -RECENT_DAYS:], account.recorded[:, -RECENT_DAYS:].sum(axis=1)
    spoils = ((adjusted < 0).sum(axis=1) >= MIN_WRITE_OFFS) & (unit_days > 0)
    written_off_a_day = (-adjusted.sum(axis=1) / np.where(spoils, unit_days, np.inf)).clip(0, 1)
    return pd.DataFrame(
        {
            "store": panel.store,
            "sku": pd.array(panel.skus, dtype="str"),
            "on_hand_qty": account.on_hand[:, -1],
            "stock_basis": _BASIS_NAMES[account.basis[:, -1]],
            "book_qty": account.book[:, -1],
            "yearly_sales_qty": panel.sales[:, year].sum(axis=1) * YEAR_DAYS / days_carried,
            "mean_stock_qty": np.where(figure_days > 0, mean_by_book, mean_by_ledger),
            "price": paid.sum(axis=1) / np.where(paid_for > 0, paid_for, np.nan),
            "spoilage_rate": 7 * SPOILED_SHARE * written_off_a_day,
        }
    )


def _counted_losses(panel: Panel, account: StockAccount, stocktake_days: int) -> pd.DataFrame:
    """Per item: its `counts`, the `share_lost` of sales that they found, and its sales since a check."""
    items, columns = np.arange(panel.n_items), np.arange(panel.n_days)
    sold_so_far, is_adjusted = panel.sales.cumsum(axis=1), panel.adjustments != 0
    # Adjustments before the first sale are opening balances, and the first after it settles an unknown past.
    is_count = is_adjusted & (sold_so_far > 0)
    first, last = is_count.argmax(axis=1), grids.latest(is_count)[:, -1]
    sold_between = np.where(last >= 0, sold_so_far[items, last] - sold_so_far[items, first], 0)
    lost_between = -(panel.adjustments * (columns > first[:, None])).sum(axis=1)
    share_lost = lost_between / np.where(sold_between > 0, sold_between, np.inf)

    on_floor = account.checked[:, -1]
    checked = np.where(on_floor >= 0, on_floor, grids.latest(is_adjusted)[:, -1])
    sold_since = sold_so_far[:, -1] - np.where(checked >= 0, sold_so_far[items, checked], 0)
    return pd.DataFrame(
        {
            "counts": np.where(sold_between > 0, is_count.sum(axis=1) - 1, 0),
            "share_lost": share_lost.clip(-MAX_SHARE_LOST, MAX_SHARE_LOST),
            # A count that finds the book right leaves no row, so a long silence is not all loss.
            "unchecked_qty": np.minimum(sold_since, panel.sales[:, -stocktake_days:].sum(axis=1)),
        }
    )


def _shrinkage(losses: pd.DataFrame, settings: ReplenishmentSettings) -> pd.Series | float:
    counts, share_lost = losses["counts"], losses["share_lost"]
    if counts.sum() < settings.shrinkage_min_counts:
        return 0.0
    # Fresh goods are written down every day, and must not set the rate for the rest.
    in_store = np.average(share_lost, weights=counts.clip(upper=PRIOR_COUNTS))
    rate = (counts * share_lost + PRIOR_COUNTS * in_store) / (counts + PRIOR_COUNTS)
    return (rate.clip(0, settings.max_shrinkage_rate) * losses["unchecked_qty"]).round(DECIMALS)
