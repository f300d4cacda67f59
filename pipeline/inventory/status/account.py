"""Weighs the explanations of an item's silence against each other, and gives each item-day its status."""

from dataclasses import dataclass, fields, replace
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd

from pipeline.inventory import grids
from pipeline.inventory.feasts import YEAR_DAYS
from pipeline.inventory.movements import DECIMALS
from pipeline.inventory.panel import Panel, covered
from pipeline.inventory.status.growth import season_growth
from pipeline.inventory.status.names import EXPECTED_TO_SELL, SAID, STATUS_OF, Ground, Listing, has_status
from pipeline.inventory.status.overrules import standing_words
from pipeline.inventory.status.seasons import seasons_of
from pipeline.inventory.status.signs import RARE_UNTIL, signs_of
from pipeline.inventory.status.silence import PACE_DAYS, Silences, comeback_chances, silences
from pipeline.inventory.status.succession import declared_successors, inferred_successors

# Chosen: an item is new for four weeks, unless it was there when the store's data began.
NEW_DAYS = 28
# Chosen: a silence is long after a week, if the item has by then missed three of its usual sales.
SHORT_SILENCE_DAYS, MIN_MISSED_SALES = 7, 3
# Chosen: after a long silence, an item has gone quiet if it is likelier gone than not.
GONE_BELOW = 0.5
# Without any record of an item's stock, its silence is all that an alert has to go on. After a week it must
# then be this likely to come back. Chosen on the giftware range, where less sure lines filled the top of the
# list for weeks. The doubt must be the store's own, from at least ten silences of four weeks.
MIN_IN_RANGE_WITHOUT_RECORDS = 0.85
MIN_LONG_SILENCES, LONG_SILENCE_DAYS = 10, 28
# Chosen: what the odds that an item has left the range are multiplied by, when it is on order, when the other
# stores all have it, and when none has.
ODDS_IF_ON_ORDER, ODDS_IF_OTHERS_HAVE_IT, ODDS_IF_OTHERS_LACK_IT = 0.1, 0.25, 1.25
# Chosen on the simulator: an item whose stock is recorded gets the benefit of the doubt, since its line can
# be acted on, and to drop a live item costs more than a stale line does.
ODDS_WITH_RECORDS = 0.4

_SEASONS = (Ground.OWN_SEASON, Ground.CATEGORY_SEASON, Ground.CATEGORY_REST, Ground.CHRISTMAS, Ground.EASTER)
_NO_DETAIL, _NO_DATE = -1_000_000, np.datetime64("NaT", "s")


@dataclass(frozen=True)
class Statuses:
    """Grids of the panel's items by its days from the column `first`, each as known on its day."""

    panel: Panel
    first: int
    ground: np.ndarray
    # What the ground rests on. For a replaced item it is the successor's row, and otherwise a column of the
    # panel: the last sale, the season's return, the launch, or the day on which someone spoke.
    detail: np.ndarray
    due: np.ndarray  # For an item out of season, the column when it is due back, or else -1.
    # For the day's alerts, in which a person's word counts from the next day, as an audit does.
    in_range: np.ndarray  # The chance that the item is still wanted on the shelf.
    may_alert: np.ndarray
    is_rare: np.ndarray
    has_records: np.ndarray  # Of its stock.
    season_growth: np.ndarray  # A factor on the demand that its latest sales suggest.

    def take(self, items: slice | np.ndarray) -> "Statuses":
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        rows: dict = {name: value[items] for name, value in own.items() if isinstance(value, np.ndarray)}
        return replace(self, panel=self.panel.take(items), **rows)

    def parts(self) -> list["Statuses"]:
        """As `grids.parts`."""
        return [self.take(rows) for rows in grids.part_rows(self.panel)]

    def changes(self) -> pd.DataFrame:
        """Each item on the first open day, and after that on each open day when something differs.

        The columns are `sku`, `since`, `ground`, `status`, `successor_sku`, `back_on`, and `dated`, which is
        the detail's date.
        """
        panel, days = self.panel, np.flatnonzero(self.panel.is_open[self.first :])
        is_launched = self.first + days >= panel.first_day[:, None]
        ground, detail = np.where(is_launched, self.ground[:, days], -1), self.detail[:, days]
        differs = (ground != grids.shifted(ground, 1, -1)) | (detail != grids.shifted(detail, 1))
        item, day = np.nonzero(differs & is_launched)
        ground, detail, due = ground[item, day], detail[item, day], self.due[item, days[day]]
        is_replaced = has_status(ground, "replaced")
        is_dated = ~is_replaced & (detail != _NO_DETAIL)
        skus = pd.array(panel.skus, dtype="str")
        return pd.DataFrame(
            {
                "sku": skus.take(item),
                "since": grids.dates_of(panel, self.first + days[day]),
                "ground": ground,
                "status": pd.array([STATUS_OF[known] for known in Ground], "str").take(ground),
                "successor_sku": skus.take(np.where(is_replaced, detail, -1), allow_fill=True),
                "back_on": np.where(due >= 0, grids.dates_of(panel, due), _NO_DATE),
                "dated": np.where(is_dated, grids.dates_of(panel, detail), _NO_DATE),
            }
        )


def item_statuses(
    panel: Panel, first: date, listing: Listing, share_elsewhere: np.ndarray | float = np.nan
) -> Statuses:
    """For the days from `first` of a store's whole panel.

    `share_elsewhere` is, for those days, the share of the other stores that have the item, or NaN.
    """
    start = max(panel.column(first), 0)
    days, shown, launch = np.arange(start, panel.n_days), np.s_[:, start:], panel.first_day[:, None]
    silent = silences(panel)
    signs = signs_of(panel, silent.selling_days)

    # The explanations that need no weighing, on every day of the panel.
    seasons = seasons_of(panel, listing, signs.has_stock)
    namesake, is_on_order = inferred_successors(panel, listing), covered(panel, listing.orders)
    successor, replaced_from = declared_successors(panel, listing)
    said, said_on = standing_words(panel, listing.outcomes)
    explained = _strongest(
        seasons.ground,
        (namesake >= 0) * np.int8(Ground.NAMESAKE),
        ~panel.is_active * np.int8(Ground.INACTIVE),
        (np.arange(panel.n_days) >= replaced_from[:, None]) * np.int8(Ground.REPLACES_SKU),
        listing.unstocked(panel.skus)[:, None],
    )

    # What is left is chance, an outage or the item's end. The store's other such silences say which.
    is_counted = grids.trading_days(panel) & (explained == 0) & (said <= Ground.SAID_IN_RANGE)
    comeback = comeback_chances(silent, is_counted, start)
    in_range = _weighed(comeback, signs.has_records[shown], is_on_order[shown], share_elsewhere)
    is_past_a_week = silent.days[shown] > SHORT_SILENCE_DAYS
    missed_sales = silent.days[shown] / PACE_DAYS * silent.selling_days[shown].clip(1)
    is_new = (days < launch + NEW_DAYS) & (launch >= panel.is_open.argmax() + NEW_DAYS)
    is_gone = is_past_a_week & (missed_sales >= MIN_MISSED_SALES) & (in_range < GONE_BELOW)
    is_refuted = (explained[shown] == Ground.NAMESAKE) & is_on_order[shown]
    inferred = _strongest(
        signs.is_rare[shown] * np.int8(Ground.FEW_SALES),
        is_new * np.int8(Ground.LAUNCH),
        is_gone * np.int8(Ground.SILENCE),
        explained[shown] * ~is_refuted,
    )

    ground = _strongest(inferred, said[shown])
    last_sale = grids.latest(grids.selling_days(panel))[shown]
    details = [
        (ground == Ground.LAUNCH, launch),
        ((ground == Ground.SILENCE) & (last_sale >= 0), last_sale),
        (np.isin(ground, _SEASONS), seasons.due[shown]),
        (ground == Ground.NAMESAKE, namesake[shown]),
        (np.isin(ground, list(SAID.values())), said_on[shown]),
        (ground == Ground.REPLACES_SKU, successor[:, None]),
    ]
    detail = np.select([holds for holds, _ in details], [x.astype(int) for _, x in details], _NO_DETAIL)
    # An item that a person calls out of season is due a year after it began to sell.
    began = grids.at(seasons.began, said_on[shown], -1)
    is_said_resting = (ground == Ground.SAID_OFF_SEASON) & (began >= 0)
    due = np.select([np.isin(ground, _SEASONS), is_said_resting], [detail, began + YEAR_DAYS], -1)

    said_earlier = np.where(said_on[shown] == days, grids.shifted(said, 1)[shown], said[shown])
    alerting = _strongest(inferred, said_earlier)
    is_expected, is_vouched_for = has_status(alerting, *EXPECTED_TO_SELL), alerting == Ground.SAID_IN_RANGE
    in_range = np.select([is_vouched_for, is_expected | (alerting == Ground.SILENCE)], [1, in_range], 0)
    is_doubtful = is_past_a_week & ~signs.has_records[shown] & (in_range < MIN_IN_RANGE_WITHOUT_RECORDS)
    is_doubtful &= _long_silences_so_far(silent, is_counted)[start:] >= MIN_LONG_SILENCES
    has_evidence = signs.is_known_empty[shown] | is_vouched_for | ~(signs.is_rare[shown] | is_doubtful)
    may_alert = is_expected & has_evidence
    for_alerts = in_range.round(DECIMALS), may_alert, signs.is_rare[shown], signs.has_records[shown]
    return Statuses(panel, start, ground, detail, due, *for_alerts, season_growth(panel, seasons.lag, start))


def _strongest(*grounds: np.ndarray) -> np.ndarray:
    """Of grids that hold a Ground, or 0 where they have none."""
    return reduce(np.maximum, (grid.astype(np.int8) for grid in grounds))


def _weighed(
    comeback: np.ndarray,
    has_records: np.ndarray,
    is_on_order: np.ndarray,
    share_elsewhere: np.ndarray | float,
) -> np.ndarray:
    by_others = ODDS_IF_OTHERS_LACK_IT * (ODDS_IF_OTHERS_HAVE_IT / ODDS_IF_OTHERS_LACK_IT) ** share_elsewhere
    factor = np.where(is_on_order, ODDS_IF_ON_ORDER, np.nan_to_num(by_others, nan=1))
    factor = factor * np.where(has_records, ODDS_WITH_RECORDS, 1)
    return comeback / (comeback + factor * (1 - comeback))


def _long_silences_so_far(silent: Silences, is_counted: np.ndarray) -> np.ndarray:
    """Per day, in the whole store. Those of rare items do not count."""
    reaches_a_month = is_counted & (silent.days == LONG_SILENCE_DAYS) & (silent.selling_days >= RARE_UNTIL)
    return reaches_a_month.sum(axis=0).cumsum()
