"""How often an item that has been silent for some days comes back, learned from the store's own past.

A silence is the open days since the item last sold or was delivered. The store's silences make a life table:
for each kind of item and each length, the share of the days on which one ended. That needs no labels, and a
silence that is still going on counts for as long as it has lasted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pipeline.compiling import compiled
from pipeline.inventory import grids
from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.panel import Panel
from pipeline.inventory.weekdays import offered_days

# Chosen: no outage is taken to last longer than about four months. An item that is back later had left.
LONGEST_OUTAGE_DAYS = 120
# The first day of each row of the table. Chosen to widen as silences get fewer.
_EDGES = np.array([1, 2, 3, 4, 6, 8, 11, 15, 22, 31, 46, 61, 91, LONGEST_OUTAGE_DAYS + 1])
_ROW_OF_DAY = np.searchsorted(_EDGES, np.arange(LONGEST_OUTAGE_DAYS + 1), side="right") - 1

# An item's pace is its days with a sale among the 91 up to its last. These part the four paces. Chosen on
# the giftware range, where the pace and a write-off said more about a return than price or trend did.
PACE_DAYS, _PACE_EDGES = 91, np.array([8, 20, 45])
# Chosen: stock that was written off counts from this many days before the last sale.
WRITE_OFF_DAYS = 3

# What is believed before the store has a record. All are chosen, and a few dozen long silences overrule them.
# For each pace: the share of days with a sale, and how often in a year such an item leaves the range.
_USUAL_BY_PACE = ((0.04, 0.6), (0.13, 0.2), (0.3, 0.1), (0.65, 0.06))
# Outages in a year, and the median and log-normal spread of their days.
_OUTAGES_A_YEAR, _OUTAGE_DAYS, _OUTAGE_SPREAD = 3, 5, 1.2
# The silences that this belief counts as, in each row of the table.
PRIOR_SILENCES = 5
_N_KINDS = 2 * len(_USUAL_BY_PACE)
_BRISK = 2  # The first kind that is too fast to rest for months by chance.


@dataclass(frozen=True)
class Silences:
    """Grids of item by day, for the end of each day."""

    days: np.ndarray  # Zero on a day with a sale or an entry.
    selling_days: np.ndarray  # Among the PACE_DAYS up to the last sale, as if it were offered on them all.
    kind: np.ndarray  # Twice the pace, and one more if stock was written off.


def silences(panel: Panel) -> Silences:
    sold, trading = grids.selling_days(panel), grids.trading_days(panel)
    signs = sold, panel.entries > 0, panel.adjustments < 0, trading, offered_days(panel)
    return Silences(*_follow(*(np.array(grid, order="C") for grid in signs)))


def comeback_chances(found: Silences, is_counted: np.ndarray, first: int) -> np.ndarray:
    """Item by day from the column `first`: the chance that the silence will end, as known on that day.

    `is_counted` leaves out the days that are closed, or silent for a known reason such as the season.
    """
    counts = _life_table(found.days, found.kind, np.array(is_counted, order="C"), _ROW_OF_DAY)
    at_risk, ended, written_off = counts.cumsum(axis=1)[:, first:]  # Each is day by kind by row.
    prior_days = PRIOR_SILENCES * np.diff(_EDGES)
    end_rates = (ended + prior_days * _prior_end_rates()) / (at_risk + prior_days)
    write_off_rates = written_off / (at_risk + prior_days)
    # Backwards from the longest silence: on its next day one ends, or sees a write-off, or goes on as it is.
    chances = np.zeros((*at_risk.shape[:2], LONGEST_OUTAGE_DAYS + 1))
    after_write_off = np.arange(_N_KINDS) | 1
    for length in range(LONGEST_OUTAGE_DAYS, 0, -1):
        end, write_off = end_rates[..., _ROW_OF_DAY[length]], write_off_rates[..., _ROW_OF_DAY[length]]
        later = chances[..., length]
        chances[..., length - 1] = end + write_off * later[:, after_write_off] + (1 - end - write_off) * later
    chances[..., 0] = 1
    days = found.days[:, first:].clip(max=LONGEST_OUTAGE_DAYS)
    return chances[np.arange(len(chances)), found.kind[:, first:], days]


def _prior_end_rates() -> np.ndarray:
    """Kind by row: the daily chance that a silence ends, if it is chance, an outage or the item's end."""
    lengths, rates = _EDGES - 1, []
    outage_lasts = ndtr(-np.log(lengths.clip(1e-9) / _OUTAGE_DAYS) / _OUTAGE_SPREAD)
    for frequency, ends_a_year in _USUAL_BY_PACE:
        lasts = 365 * frequency * (1 - frequency) ** lengths + _OUTAGES_A_YEAR * outage_lasts + ends_a_year
        rates.append(1 - (lasts[1:] / lasts[:-1]) ** (1 / np.diff(lengths)))
    return np.repeat(rates, 2, axis=0)


@compiled
def _follow(
    sold: np.ndarray, entered: np.ndarray, written_off: np.ndarray, trading: np.ndarray, offered: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    days, selling_days = np.zeros(sold.shape, np.int16), np.zeros(sold.shape, np.int8)
    kind = np.zeros(sold.shape, np.int8)
    for item in range(len(sold)):
        silent = in_window = at_last_sale = pace = last_alive = 0
        last_write_off = -PACE_DAYS
        for day in range(sold.shape[1]):
            in_window += sold[item, day]
            if day >= PACE_DAYS:
                in_window -= sold[item, day - PACE_DAYS]
            if written_off[item, day]:
                last_write_off = day
            if sold[item, day]:
                weekdays_off = (~offered[item, max(day - 6, 0) : day + 1]).sum()
                at_last_sale = min(in_window * 7 // max(7 - weekdays_off, 1), PACE_DAYS)
                pace = int(np.searchsorted(_PACE_EDGES, at_last_sale, side="right"))
            if sold[item, day] or entered[item, day]:
                silent, last_alive = 0, day
            elif trading[item, day]:
                silent += 1
            days[item, day], selling_days[item, day] = silent, at_last_sale
            kind[item, day] = 2 * pace + (last_write_off >= last_alive - WRITE_OFF_DAYS)
    return days, selling_days, kind


@compiled
def _life_table(
    days: np.ndarray, kind: np.ndarray, is_counted: np.ndarray, row_of_day: np.ndarray
) -> np.ndarray:
    """Three grids of day by kind by row: the silences under way, those that ended, and those written off."""
    counts = np.zeros((3, days.shape[1], _N_KINDS, len(_EDGES) - 1), np.int32)
    for item in range(len(days)):
        for day in range(1, days.shape[1]):
            if is_counted[item, day]:
                _count_day(counts[:, day], days[item], kind[item], day, row_of_day, 1)
            # The end of a season in the first year had no earlier one to explain it. Its return does.
            if days[item, day] == 0 and days[item, day - 1] > LONGEST_OUTAGE_DAYS:
                began = day - 1
                while began > 1 and days[item, began - 1] > 0:
                    began -= 1
                for earlier in range(began, day if began < YEAR_DAYS and kind[item, began] >= _BRISK else 0):
                    if is_counted[item, earlier]:
                        _count_day(counts[:, day], days[item], kind[item], earlier, row_of_day, -1)
    return counts


@compiled
def _count_day(
    counts: np.ndarray, days: np.ndarray, kind: np.ndarray, day: int, row_of_day: np.ndarray, sign: int
) -> None:
    length = days[day - 1] + 1
    if length <= LONGEST_OUTAGE_DAYS:
        cell = kind[day - 1], row_of_day[length]
        counts[0][cell] += sign
        if days[day] == 0:
            counts[1][cell] += sign
        elif kind[day] > kind[day - 1]:
            counts[2][cell] += sign
