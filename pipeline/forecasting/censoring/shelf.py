"""How much of each day's demand met an empty shelf, from the ledger, book stock, audits and alerts.

Masking every day that a hindsight label calls a stockout would inflate slow items, whose ordinary quiet days
before a delivery are labelled too. So the label's evidence, a run of zeros that an entry ends, is weighed by
a hidden Markov model of the shelf, which also learns how far this store's book stock can be believed.
"""

import numpy as np

from pipeline.compiling import compiled
from pipeline.forecasting.distribution import Distribution
from pipeline.forecasting.smoothing import around, ratio
from pipeline.inventory import grids
from pipeline.inventory.book import book_in_hindsight
from pipeline.inventory.hours.account import Losses
from pipeline.inventory.panel import IN_STOCK, OUT_OF_STOCK, PARTIAL, Panel
from pipeline.inventory.shelving import may_be_in_back_room
from pipeline.inventory.status.silence import LONGEST_OUTAGE_DAYS

# Chosen: long enough to see past a stockout, and short enough to follow a season.
RATE_HALF_LIFE_DAYS = 45
# Chosen: a book that shows nothing before more than this share of an item's selling days is not kept up.
MAX_SALES_FROM_NOTHING = 0.2
# Chosen: a partial stockout on which nothing sold is taken to have lasted half the day.
PARTIAL_SHARE = 0.5
# Chosen: below this chance, a day's having sold out is not worth the arithmetic.
MIN_SELL_OUT_CHANCE = 0.02
# Chosen: a day with sales had something on the shelf for a while.
MAX_SELL_OUT_SHARE = 0.95
# Chosen: the least chance of a day without sales from a full shelf, and from one that an auditor saw empty.
MIN_QUIET_CHANCE, AUDITED_QUIET_CHANCE = 1e-3, 1e-6
# Chosen: the chance that a shelf was empty on the eve of the panel's first day.
EMPTY_AT_FIRST = 0.1
_NOTHING = 1e-6  # A quantity this near to zero is zero.

# The chance that a stocked shelf runs out by closing time, for each class of closing stock. All are chosen
# as starting values, and each store's own days then refit them. Every row is:
# (the class's upper edge, the chance on a day without sales, the chance on a day with sales)
_RUN_OUT_BY_COVER = (  # Book stock, in days of the item's mean sales.
    (-_NOTHING, 0.01, 0.2),  # A negative book, which has proved wrong.
    (_NOTHING, 0.5, 0.9),  # A book at zero.
    (2, 0.002, 0.1),
    (7, 0.001, 0.03),
    (np.inf, 0.001, 0.005),
)
_RUN_OUT_BY_ENTRY = (  # Without a book: the share that is left of the last entry.
    (-0.3, 0.001, 0.05),  # Far more has left than came, so there was older stock.
    (-_NOTHING, 0.001, 0.1),
    (_NOTHING, 0.001, 0.3),  # Just used up.
    (0.15, 0.001, 0.05),
    (0.4, 0.001, 0.02),
    (np.inf, 0.001, 0.005),
)
_, _WITHOUT_SALES, _WITH_SALES = zip(*_RUN_OUT_BY_COVER, *_RUN_OUT_BY_ENTRY, strict=True)
_RUN_OUT = np.array([*_WITHOUT_SALES, *_WITH_SALES])
_COVER_EDGES = [edge for edge, _, _ in _RUN_OUT_BY_COVER[:-1]]
_ENTRY_EDGES = [edge for edge, _, _ in _RUN_OUT_BY_ENTRY[:-1]]

# The chance that an empty shelf is refilled, by the day's class. Chosen, and refitted like those above.
_NO_ENTRY, _ENTRY_TODAY, _ENTRY_JUST_BEFORE = range(3)
_REFILL = np.array([0.01, 0.7, 0.7])
# Chosen: the starting values count as this many observed days each, and are refitted this often.
_PRIOR_DAYS, LEARNING_ROUNDS = 20, 4


def empty_share_of_days(
    panel: Panel, trade: np.ndarray, alerted: np.ndarray, by_hour: Losses | None = None
) -> np.ndarray:
    """Per item and day, 0 to 1. `trade` is the day's share of a normal week; `alerted` an alert's chance."""
    book = book_in_hindsight(panel)
    arrived = _arrivals(panel, book)
    book = _believable(book, panel.sales, arrived)
    chance = (book <= 0) * 1.0
    # Without deliveries nothing tells a stockout from a lull, so only direct evidence counts.
    supplied = np.flatnonzero(arrived.any(axis=1))
    if len(supplied):
        chance[supplied] = _infer(panel.take(supplied), trade[supplied], book[supplied], arrived[supplied])
    chance *= _idle_days(panel.moved) <= LONGEST_OUTAGE_DAYS
    share = _lost_share(panel.sales, trade, np.maximum(chance, alerted), panel.audit, RATE_HALF_LIFE_DAYS)
    if by_hour is None:
        return share
    # The hours know each day as it was that night. The days after it, or an audit, may have shown more.
    sold_out = np.where(panel.audit > IN_STOCK, 1, chance)
    timed_share = np.maximum(by_hour.expected, sold_out * by_hour.if_sold_out)
    timed_share = timed_share.clip(max=np.where(panel.audit == IN_STOCK, PARTIAL_SHARE, MAX_SELL_OUT_SHARE))
    return np.where(np.isnan(timed_share) | (panel.sales <= 0), share, timed_share)


def empty_share_of_periods(totals: Panel, trade: np.ndarray, period_days: float) -> np.ndarray:
    """The same for a panel with a column per week or month, where a run of zeros is too coarse to read."""
    book = book_in_hindsight(totals)
    is_out = _believable(book, totals.sales, _arrivals(totals, book)) <= 0
    is_out &= _idle_days(totals.moved | ~is_out) * period_days <= LONGEST_OUTAGE_DAYS
    return _lost_share(totals.sales, trade, is_out * 1.0, totals.audit, half_life=RATE_HALF_LIFE_DAYS / 7)


def _arrivals(panel: Panel, book: np.ndarray) -> np.ndarray:
    """Entries, or rises in book stock where the ledger has none.

    A sale that leaves the book at zero is no rise, or a book that nobody keeps would sell out every day.
    """
    has_entries = (panel.entries > 0).any(axis=1, keepdims=True)
    rise = np.diff(book, axis=1, prepend=np.nan) + panel.exits - panel.adjustments
    return np.where(has_entries, panel.entries > 0, (rise > _NOTHING) & (book > 0))


def _believable(book: np.ndarray, sales: np.ndarray, arrived: np.ndarray) -> np.ndarray:
    """Blanks the book of items that keep selling what it says they lack."""
    from_nothing = (sales[:, 1:] > 0) & (book[:, :-1] <= 0) & (book[:, 1:] <= 0) & ~arrived[:, 1:]
    is_kept_up = from_nothing.sum(axis=1) <= MAX_SALES_FROM_NOTHING * (sales > 0).sum(axis=1)
    return np.where(is_kept_up[:, None], book, np.nan)


def _idle_days(moved: np.ndarray) -> np.ndarray:
    """Days since the item last moved, or else since the eve of the panel."""
    return np.arange(moved.shape[1]) - grids.latest(moved)


def _stock_classes(panel: Panel, book: np.ndarray, arrived: np.ndarray) -> np.ndarray:
    """Each day's position in `_RUN_OUT`."""
    mean_sales = ratio(panel.sales.sum(axis=1), panel.is_launched.sum(axis=1))[:, None]
    cover_days = ratio(book, mean_sales, np.sign(book) * _COVER_EDGES[-1])
    last_entry = grids.latest(arrived).clip(0)
    gone = panel.exits.cumsum(axis=1)
    gone_since_entry = gone - grids.at(gone - panel.exits, last_entry)
    share_left = 1 - ratio(gone_since_entry, grids.at(panel.entries, last_entry))
    classes = np.where(
        np.isnan(book),
        len(_RUN_OUT_BY_COVER) + np.digitize(share_left, _ENTRY_EDGES),
        np.digitize(cover_days, _COVER_EDGES),
    )
    return np.where(panel.sales > 0, classes + len(_WITHOUT_SALES), classes).astype(np.int8)


def _infer(panel: Panel, trade: np.ndarray, book: np.ndarray, arrived: np.ndarray) -> np.ndarray:
    """The chance that a day without sales had an empty shelf, or that a day with sales sold out."""
    sold = (panel.sales > 0) & (trade > 0)
    stock_class = _stock_classes(panel, book, arrived)
    was_waiting = grids.shifted(may_be_in_back_room(arrived), 1)  # On the evening before.
    entry_class = np.select([arrived, was_waiting], [_ENTRY_TODAY, _ENTRY_JUST_BEFORE], _NO_ENTRY).astype(
        np.int8
    )
    traffic = ratio(trade, ratio(trade.sum(axis=1), (trade > 0).sum(axis=1))[:, None]).astype(np.float32)
    selling = around(sold.astype(np.float32), RATE_HALF_LIFE_DAYS)
    run_out, refill, chance = _RUN_OUT, _REFILL, (book <= 0).astype(np.float32)
    for _ in range(LEARNING_ROUNDS):
        stocked = around(np.where(sold, 1, (trade > 0) * (1 - chance)), RATE_HALF_LIFE_DAYS)
        # Half a day either way keeps a short record from calling a zero impossible or certain.
        quiet = (1 - (selling + 0.5) / (stocked + 1)).clip(MIN_QUIET_CHANCE, 1) ** traffic
        quiet[panel.audit == OUT_OF_STOCK] = AUDITED_QUIET_CHANCE
        may_be_empty = ~sold & (panel.audit != IN_STOCK)
        chance, run_outs, refills = _smooth(
            quiet, may_be_empty, sold, stock_class, entry_class, run_out, refill
        )
        run_out = (run_outs[0] + _PRIOR_DAYS * _RUN_OUT) / (run_outs[1] + _PRIOR_DAYS)
        refill = (refills[0] + _PRIOR_DAYS * _REFILL) / (refills[1] + _PRIOR_DAYS)
    return chance


@compiled
def _smooth(
    quiet: np.ndarray,
    may_be_empty: np.ndarray,
    sold: np.ndarray,
    stock_class: np.ndarray,
    entry_class: np.ndarray,
    run_out: np.ndarray,
    refill: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Forward-backward over days that each go: refill, trade, run out. `quiet` is P(no sale | stocked).

    Also returns, per class, the expected run-outs and refills above the occasions for them.
    """
    n_items, n_days = quiet.shape
    chance = np.zeros((n_items, n_days), np.float32)
    run_outs, refills = np.zeros((2, len(run_out))), np.zeros((2, len(refill)))
    eve = np.empty(n_days)  # P(empty the evening before | earlier days)
    for item in range(n_items):
        closing = EMPTY_AT_FIRST
        for day in range(n_days):
            eve[day] = closing
            empty = closing * (1 - refill[entry_class[item, day]])
            stocked = (1 - empty) * quiet[item, day]
            empty *= may_be_empty[item, day]
            closing = (empty + stocked * run_out[stock_class[item, day]]) / (empty + stocked)
        # The likelihood of all later days, given a stocked or an empty shelf at closing.
        after_stocked = after_empty = 1.0
        for day in range(n_days - 1, -1, -1):
            stock, entry = stock_class[item, day], entry_class[item, day]
            if_runs_out = quiet[item, day] * run_out[stock] * after_empty
            if_stocked = quiet[item, day] * (1 - run_out[stock]) * after_stocked + if_runs_out
            if_empty = may_be_empty[item, day] * after_empty
            empty = eve[day] * (1 - refill[entry])
            total = (1 - empty) * if_stocked + empty * if_empty
            ran_out = (1 - empty) * if_runs_out / total
            refilled = eve[day] * refill[entry] * if_stocked / total
            empty *= if_empty / total
            chance[item, day] = ran_out if sold[item, day] else empty
            if quiet[item, day] < 1:
                run_outs[0, stock] += ran_out
                run_outs[1, stock] += 1 - empty
                refills[0, entry] += refilled
                refills[1, entry] += refilled + empty
            after_empty = refill[entry] * if_stocked + (1 - refill[entry]) * if_empty
            scale = if_stocked + after_empty
            after_stocked, after_empty = if_stocked / scale, after_empty / scale
    return chance, run_outs, refills


def _lost_share(
    sales: np.ndarray, trade: np.ndarray, chance: np.ndarray, audit: np.ndarray, half_life: float
) -> np.ndarray:
    """From the chance of a stockout to the share of demand lost. What an auditor saw overrules the chance.

    An empty shelf loses everything. One that sold out loses what demand is expected to exceed sales by,
    given that it was at least as large.
    """
    sold = sales > 0
    chance = np.select([audit == IN_STOCK, audit > IN_STOCK], [0.0, 1.0], chance) * (trade > 0)
    share = np.where(sold, 0, chance * np.where(audit == PARTIAL, PARTIAL_SHARE, 1))
    cells = np.nonzero(sold & (chance > MIN_SELL_OUT_CHANCE))
    if not len(cells[0]):
        return share
    sales = sales * (trade > 0)
    selling, is_whole = around(sales, half_life), (sales == np.rint(sales)).all(axis=1)[cells[0]]
    for _ in range(2):  # The first round's rate is still dragged down by the days that sold out.
        exposure = trade * (1 - share)
        rate = ratio(selling, around(exposure, half_life))
        spread = ratio(((sales - rate * exposure) ** 2).sum(axis=1), (rate * exposure).sum(axis=1))
        mean = (rate * trade)[cells]
        law = Distribution(mean, mean * spread[cells[0]], is_whole)
        excess = ratio(law.shortage(sales[cells]), 1 - law.cdf(sales[cells] - is_whole))
        share[cells] = chance[cells] * ratio(excess, mean).clip(0, MAX_SELL_OUT_SHARE)
    return share
