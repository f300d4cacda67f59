"""What the learned detectors see. Quantities are ratios or days of demand, so one model serves all items.

To add a signal, name it in FEATURES and compute it under that name in `_demand`, `_ledger` or `_chain`.
"""

import numpy as np

from pipeline.detection.statistical.evidence import VOTES, Cells
from pipeline.inventory import grids
from pipeline.inventory.movements import DECIMALS
from pipeline.language import translatable

# The columns of the feature table, with the words in which they are explained. A stored model finds its
# columns by name, so a feature whose meaning changes must get a new name.
FEATURES = {
    "statistical_odds": translatable("log-odds from the statistical detector"),
    "own_odds": translatable("log-odds from this store alone"),
    "run_surprise": translatable("surprise of the zero run (minus the log of its chance)"),
    "zero_surprise": translatable("surprise of one day without sales"),
    "days_since_sale": translatable("days since the last sale"),
    "expected_units": translatable("units expected that day"),
    "noise": translatable("usual error of that expectation, as a share"),
    "onset": translatable("chance that the latest sales emptied the shelf"),
    "last_unit": translatable("chance by the stock figures that the day's last sale was the last unit"),
    "usual_empty": translatable("share of days on which this shelf is empty"),
    "was_empty": translatable("chance that it was empty the day before"),
    "sales_ratio": translatable("sales over expected sales"),
    "shortfall": translatable("sales against expected, in standard deviations"),
    "last_sale_ratio": translatable("sales over expected on the last day with sales"),
    "week_ratio": translatable("sales over expected in the week up to that day"),
    "traffic": translatable("the store's traffic over the usual"),
    "weekday": translatable("weekday (0 is Monday)"),
    "is_promo": translatable("on promotion"),
    "promo_days": translatable("days on promotion in the last seven"),
    "price_ratio": translatable("price paid over the usual price"),
    "days_since_entry": translatable("days since the last entry"),
    "cycle_share": translatable("those days over the usual interval between entries"),
    "entry_weekday": translatable("days since the weekday of the last entry"),
    "entry_interval": translatable("usual days between entries"),
    "entry_in_run": translatable("an entry has come since the last sale"),
    "balance_share": translatable("share of the last entry that is left"),
    "balance_days": translatable("what is left of the last entry, in days of demand"),
    "stock_days": translatable("balance since the last stockout, in days of demand"),
    "stock_certainty": translatable("that balance over its likely error"),
    "book_days": translatable("book stock in days of demand"),
    "book_units": translatable("book stock in units"),
    "book_share": translatable("book stock over the last entry"),
    "above_last_stockout": translatable("ledger total above its level at the last stockout, in entries"),
    "above_lowest": translatable("ledger total above its lowest earlier level, in entries"),
    "days_since_adjustment": translatable("days since the last adjustment"),
    "adjustment_in_run": translatable("stock was adjusted on or after the last sale"),
    "adjustment_share": translatable("the last adjustment over the last entry"),
    "chain_odds": translatable("log-odds added by the other stores"),
    "others_zero": translatable("share of other stores with no sales that day"),
    "others_empty": translatable("share of other stores likely to be empty"),
    "others_short": translatable("share of other stores likely to have run out during the day"),
    "others_usual_empty": translatable("share of days on which other stores are empty"),
    "others_ratio": translatable("sales over expected in the other stores"),
    "audited_short": translatable("share of earlier audits that found this shelf short"),
    "others_audited_short": translatable("the same in the other stores"),
}
# Partial stockouts leave faint signs, and trees left free fit their noise. So a rise in these features may
# only make one likelier (1) or only less likely (-1). Any other feature is free.
PARTIAL_DIRECTIONS = {
    "was_empty": 1,
    "last_sale_ratio": 1,
    "traffic": 1,
    "audited_short": 1,
    "others_audited_short": 1,
    "others_zero": 1,
    "others_empty": 1,
    "others_short": 1,
    "sales_ratio": -1,
    "shortfall": -1,
    "price_ratio": -1,
}
# Chosen: eight weeks, so that one promotion does not set the usual price.
USUAL_PRICE_DAYS = 56
# Chosen: an entry ended a stockout if the shelf was this likely to be empty the day before.
CLEAR_STOCKOUT = 0.8
# Chosen: the share of fewer audits than this is mostly luck.
MIN_AUDITS = 10


def features(cells: Cells) -> np.ndarray:
    """A row per cell and a column for each of FEATURES. NaN stands for what the source does not give."""
    latest_sales = grids.latest(grids.selling_days(cells.evidence.panel))
    last_sale = grids.shifted(latest_sales, 1, -1)[cells.item, cells.day]  # Before the day; -1 if none.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        columns = _demand(cells, last_sale) | _ledger(cells, last_sale) | _chain(cells)
        table = np.array([columns[name] for name in FEATURES], np.float32).T
    return np.where(np.isfinite(table), table, np.nan)


def _on(grid: np.ndarray, cells: Cells, columns: np.ndarray) -> np.ndarray:
    """Each cell's item on another day. NaN for column -1, which numpy would read from the last day."""
    return np.where(columns >= 0, grid[cells.item, columns], np.nan)


def _days_since(cells: Cells, columns: np.ndarray) -> np.ndarray:
    return np.where(columns >= 0, cells.day - columns, np.nan)


def _demand(cells: Cells, last_sale: np.ndarray) -> dict[str, np.ndarray]:
    panel, track, cell = cells.evidence.panel, cells.track, (cells.item, cells.day)
    expected = np.nan_to_num(cells.evidence.track.expected).astype(float)

    def total(grid: np.ndarray, days: int, until: np.ndarray) -> np.ndarray:
        running = grid.cumsum(axis=1)
        return _on(running, cells, until) - np.nan_to_num(_on(running, cells, (until - days).clip(-1)))

    priced_sales = np.where(panel.sales_value > 0, panel.sales, 0)
    recent_value = total(panel.sales_value, USUAL_PRICE_DAYS, cells.day)
    usual_price = recent_value / total(priced_sales, USUAL_PRICE_DAYS, cells.day)
    return {
        "statistical_odds": cells.odds,
        "own_odds": cells.own_odds,
        "run_surprise": track.run_surprise,
        "zero_surprise": track.zero_surprise,
        "days_since_sale": _days_since(cells, last_sale),
        "expected_units": track.expected / track.unit,
        "noise": np.sqrt(track.variance) / track.expected,
        "onset": track.onset,
        "last_unit": track.last_unit,
        "usual_empty": track.usual_empty,
        "was_empty": track.was_empty,
        "sales_ratio": cells.sales / track.expected,
        "shortfall": cells.shortfall(),
        "last_sale_ratio": track.last_ratio,
        "week_ratio": total(panel.sales, 7, last_sale) / total(expected, 7, last_sale),
        "traffic": cells.evidence.traffic[cell],
        "weekday": panel.weekdays[cells.day],
        "is_promo": panel.is_promo[cell],
        "promo_days": total(panel.is_promo, 7, cells.day),
        "price_ratio": panel.sales_value[cell] / cells.sales / usual_price,
    }


def _ledger(cells: Cells, last_sale: np.ndarray) -> dict[str, np.ndarray]:
    panel, track, cell = cells.evidence.panel, cells.track, (cells.item, cells.day)
    entered = panel.entries > 0
    # Days are columns of the panel, and -1 where there has been none.
    entry_day = grids.latest(entered)[cell]
    adjustment_day = grids.latest(panel.adjustments != 0)[cell]
    stockout_day = grids.latest(entered & (cells.evidence.track.was_empty > CLEAR_STOCKOUT))[cell] - 1

    entry_qty, since_entry = _on(panel.entries, cells, entry_day), _days_since(cells, entry_day)
    exits_so_far = panel.exits.cumsum(axis=1)
    left_but_for_entry_day = entry_qty - exits_so_far[cell] + _on(exits_so_far, cells, entry_day)
    balance = (left_but_for_entry_day - _on(panel.exits, cells, entry_day)).round(DECIMALS)

    entry_count = entered.cumsum(axis=1, dtype=np.int16)[cell]
    first_entry_day = entered.argmax(axis=1)[cells.item]
    interval = (entry_day - first_entry_day) / np.where(entry_count > 1, entry_count - 1, np.nan)

    # The ledger's total has an unknown opening balance, which cancels against a day known to be empty.
    total = ((panel.entries + panel.adjustments).cumsum(axis=1) - exits_so_far).round(DECIMALS)
    lowest_total = _on(np.minimum.accumulate(total, axis=1), cells, entry_day - 1)
    return {
        "days_since_entry": since_entry,
        "cycle_share": since_entry / interval,
        "entry_weekday": since_entry % 7,
        "entry_interval": interval,
        "entry_in_run": np.where(entry_day >= 0, entry_day > last_sale, np.nan),
        "balance_share": balance / entry_qty,
        "balance_days": balance / track.expected,
        "stock_days": track.stock / track.expected,
        "stock_certainty": track.stock / track.stock_error,
        "book_days": panel.on_hand[cell] / track.expected,
        "book_units": panel.on_hand[cell] / track.unit,
        "book_share": panel.on_hand[cell] / entry_qty,
        "above_last_stockout": (total[cell] - _on(total, cells, stockout_day)) / entry_qty,
        "above_lowest": (total[cell] - lowest_total) / entry_qty,
        "days_since_adjustment": _days_since(cells, adjustment_day),
        "adjustment_in_run": np.where(adjustment_day >= 0, adjustment_day >= last_sale, np.nan),
        "adjustment_share": _on(panel.adjustments, cells, adjustment_day) / entry_qty,
    }


def _chain(cells: Cells) -> dict[str, np.ndarray]:
    own, others = dict(zip(VOTES, cells.votes, strict=True)), cells.others
    stores = others["stores"]
    return {
        "chain_odds": cells.chain_odds,
        "others_zero": others["zeros"] / stores,
        "others_empty": others["empty"] / stores,
        "others_short": others["short"] / stores,
        "others_usual_empty": others["usual_empty"] / stores,
        "others_ratio": others["sales_ratio"] / stores,
        "audited_short": _share_found_short(own),
        "others_audited_short": _share_found_short(others),
    }


def _share_found_short(votes: dict[str, np.ndarray]) -> np.ndarray:
    return votes["audits_short"] / np.where(votes["audits"] >= MIN_AUDITS, votes["audits"], np.nan)
