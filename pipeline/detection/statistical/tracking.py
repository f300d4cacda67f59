"""Follows each item day by day: what it would sell, and the chance that its shelf is empty.

This is a hidden Markov model with two states, stocked and empty. A sale proves the shelf stocked. The days
of a zero run are judged again when the run ends, and teach the demand estimates only as far as the shelf
was then stocked, so a stockout does not drag them down. Start reading at `_follow_item`.

Some numbers below equal the simulator's own, and say so. They flatter every simulated figure.

It is one file because numba's cache does not notice a change to a function in another. Nor does it notice
one to USUAL_SHELVING_DAYS: after changing that, save this file again.
"""

from functools import partial
from math import ceil, exp, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from pipeline.compiling import compiled
from pipeline.detection.statistical.prices import price_lift
from pipeline.inventory.book import kept_book
from pipeline.inventory.panel import Panel
from pipeline.inventory.shelving import USUAL_SHELVING_DAYS

# Demand.

# Chosen: about two weeks for the level, a season for the item's usual sales, and a year for its habits.
# A memory of demand is in stocked days, so nothing fades while the shelf is empty.
RECENT_MEMORY, LONG_MEMORY, HABIT_MEMORY = 12.0, 80.0, 365.0
# Chosen: how far, as a share, the recent level is expected to stray from the long one. It equals the
# simulator's SHARED_DRIFT. Sales move the level, but never this figure.
LEVEL_SPREAD = 0.25
# Chosen: the same for a weekday's factor and a promotion's lift, until the item's own sales say more.
WEEKDAY_SPREAD, PROMO_SPREAD = 0.15, 0.35
# Variance is unit x mean + dispersion x mean squared. Chosen: a mild dispersion to start from, which counts
# as PRIOR_DAYS of sales, so that the item's own soon overrules it.
PRIOR_DISPERSION, PRIOR_DAYS = 0.15, 8.0
# Chosen: errors are capped at 4 sigma, so that one bulk purchase does not make every later zero look natural.
MAX_SQUARED_ERROR = 16.0
# Chosen: variance beyond this many times the Poisson's is put down to bigger baskets, which make zeros
# likelier. The minimum only keeps the negative binomial defined.
MIN_OVERDISPERSION, MAX_OVERDISPERSION = 1.001, 3.0
# Chosen: an item's true count of zeros is taken to be at most this many deviations above the one seen. An
# item that sells in lumps has no law to tell its zeros, so its count is taken as it stands.
ZERO_COUNT_DEVIATIONS = 2
# Chosen: the days of a zero run that teach the weekdays' habits. Long enough for a weekend, and too short
# for a stockout to become a habit.
HABIT_RUN_DAYS = 3
# Chosen: a sale of over 6 times the item's typical one is a bulk order or a slip, and counts as 2. An item
# that always sells in lumps keeps the 6. No level is over 3. The typical sale is a fading geometric mean.
MAX_SALE_MULTIPLE, BULK_COUNTS_AS, MAX_LEVEL_MULTIPLE = 6, 2, 3
# Chosen: at a new price, the old level counts as no more than this many units sold, so a fast item soon
# forgets it. Then the new level's squared relative error, and what each day with sales leaves of that.
UNITS_KEPT_AT_NEW_PRICE, NEW_PRICE_DOUBT, PRICE_DOUBT_KEPT = 30, 0.25, 0.7
# Chosen: a zero run of this many days, and this surprising, was a rest between seasons. The item's demand is
# then learned anew, since a season does not open as the last one closed.
REST_DAYS, REST_SURPRISE = 90, 20

# The unit in which an item sells.

# Chosen: the unit is 1, or else 0.1, if more than this share of the item's days with sales are multiples of
# it, so that one odd quantity changes nothing.
MIN_SHARE_IN_WHOLES, MIN_SHARE_IN_TENTHS = 2 / 3, 1 / 2
# Chosen for weighed goods, whose unit is a basket: their variance is taken as this many times the Poisson's,
# which leaves room for baskets of unequal weight.
WEIGHED_OVERDISPERSION = 1.5
# Chosen, to keep a basket plausible: the baskets in the first day's sales, and the most in a usual day's.
FIRST_DAY_BASKETS, MAX_BASKETS_A_DAY = 3, 100

# The start of a stockout, called its onset.

# The signs that a day with sales emptied the shelf.
NO_SIGN, LEDGER_RUN_DOWN, BOOK_AT_ZERO, BOOK_NEAR_ZERO = SIGNS = (0, 1, 2, 3)
# Chosen: the chance of an onset that goes with a sign at first. The item's own record then overrules it.
# A book below zero counts for less than one at zero, since it has already proved wrong.
ONSET_WITHOUT_SIGN, ONSET_WITH_BOOK_AT_ZERO, ONSET_WITH_BOOK_BELOW_ZERO = 0.02, 0.9, 0.3
# Chosen: theft and breakage leave a few units in the book that are not on the shelf. The chance that they are
# all that it shows starts from this, and fades with the book over this share of a day's demand. It is no
# sign until a count has shown that the item does go missing.
ONSET_WITH_BOOK_NEAR_ZERO, NEAR_ZERO_DAYS = 0.5, 0.5
# Fitted to the simulator: such a book's error is about this many roots of the day's sales.
NEAR_ZERO_DOUBT = 1.35
# Fitted to the simulator: an item that sells on from a book below zero has stock that no figure knows of.
TRUST_BELOW_ZERO = 0.15
# Chosen: no sign is ever certain, and more zeros than this after a day without one are the item's habit.
MAX_ONSET_WITH_SIGN, MAX_ONSET_WITHOUT_SIGN = 0.97, 0.1
# Chosen: without a sale, only a loss or a misplacement empties a shelf. It equals the simulator's
# BREAKAGE_CHANCE and INTERNAL_USE_CHANCE, and no data overrules it.
ONSET_WITHOUT_SALE = 0.003
# Chosen: a shelf starts as empty on 1 day in 20, which a few weeks of its own record overrule.
PRIOR_EMPTY_DAYS, PRIOR_OPEN_DAYS = 1, 20

# The end of a stockout.

# Chosen: the chance that an empty shelf is filled on a day when goods arrive, and on the next. It equals the
# simulator's SHELVED_ON_ARRIVAL_CHANCE, and no data overrules it.
REFILL_ON_ARRIVAL = 0.6
# Chosen: on other days the chance is 1 / (this + the days of the zero run), since the longer a shelf has
# stood empty, the less likely it is to be filled tomorrow.
REFILL_WAIT_DAYS = 3
# Chosen: where arrivals are recorded, only this share of refills comes without one.
UNRECORDED_REFILLS = 0.2

# The ledger's balance.

# Chosen: the ledger misses this share of exits. The simulator's theft averages .03. No data overrules it.
UNRECORDED_EXITS = 0.02
# Chosen: the ledger's error about an entry, as a share of it. The simulator's wrong deliveries come to the
# same standard deviation, and no data overrules it.
ENTRY_ERROR = 0.1
# Chosen: something was probably left from before the ledger began. It is taken as a quarter of the first
# entry, give or take a third, until a stockout restarts the balance.
ENTRY_OVER_OPENING_STOCK, ENTRY_OVER_OPENING_ERROR = 4, 3
# Chosen: a shelf that was not empty held at least this many of the balance's errors, whatever the balance.
MIN_CARRIED_ERRORS = 0.5
# Chosen: even an exact balance is doubted by this share of a unit.
MIN_STOCK_DOUBT = 0.25

# Guards against overflow in `exp`, and against the rounding noise of floats.
_MAX_SURPRISE, _MIN_STOCK_SCORE = 30.0, -20.0
_QUANTITY_NOISE, _WHOLE_NOISE, _LEAST_SALES = 1e-6, 1e-7, 1e-9


class Track(NamedTuple):
    """Grids of the panel's shape, NaN on closed days, before an item's first sale and where unknown."""

    expected: np.ndarray  # The day's demand, as if the shelf were stocked.
    variance: np.ndarray
    unit: np.ndarray  # The step in which the item sells.
    zero_surprise: np.ndarray  # Minus the log of the chance that a stocked shelf sells nothing today.
    run_surprise: np.ndarray  # Its sum over the zero run.
    onset: np.ndarray  # The chance that the latest day with sales emptied the shelf.
    last_unit: np.ndarray  # On a day with sales, the chance by the stock figures that none was left.
    last_ratio: np.ndarray  # Sales over expected on the last earlier day with sales.
    empty: np.ndarray  # The chance that the shelf was empty all day.
    was_empty: np.ndarray  # That chance on the previous open day.
    usual_empty: np.ndarray  # The share of earlier days on which it was.
    stock: np.ndarray  # The ledger's balance, restarted whenever an entry ended a stockout.
    stock_error: np.ndarray


class _Series(NamedTuple):
    sales: np.ndarray
    trading: np.ndarray
    entries: np.ndarray
    exits: np.ndarray
    on_hand: np.ndarray
    is_promo: np.ndarray
    traffic: np.ndarray
    price_lift: np.ndarray
    promo_lift: np.ndarray
    weekdays: np.ndarray


# An element of an array of one of the three types below. Compiled code changes its fields in place.
_Record = Any

# What an item has taught so far. Most fields are fading sums, and an estimate is the ratio of two.
_MEMORY = np.dtype(
    [
        ("recent_sales", float),
        ("recent_days", float),
        ("long_sales", float),
        ("long_days", float),
        ("log_sales", float),
        ("logged_days", float),
        ("price_lift", float),
        ("price_doubt", float),
        ("promo_sales", float),
        ("promo_usual", float),  # What those days would have sold without the promotion.
        ("weekday_sales", float, 7),
        ("weekday_usual", float, 7),  # What they would have sold on an average weekday.
        ("weekday_days", float, 7),
        ("weekday_zeros", float, 7),
        ("squared_errors", float),
        ("demands", float),
        ("squared_demands", float),
        ("days_after_sale", float),
        ("zeros_after_sale", float),
        ("stockouts_after_sale", float),  # Those of the zeros that turned out to be an empty shelf.
        ("open_days", float),
        ("empty_days", float),
        ("onsets_foretold", float, len(SIGNS)),
        ("onsets_come_true", float, len(SIGNS)),
        ("unit", float),
        ("selling_days", float),
        ("days_in_wholes", float),
        ("days_in_tenths", float),
        ("stock", float),
        ("stock_variance", float),
    ]
)
# Where an item stands after its latest open day.
_STATE = np.dtype(
    [
        ("empty", float),
        ("zero_days", int),  # The length of the zero run so far.
        ("run_surprise", float),
        ("raw_run_surprise", float),  # The same, if the level of demand were certain.
        ("run_down", float),  # The chance, by the ledger, that the latest sales were the last of the stock.
        ("onset", float),
        ("last_demand", float),  # On the latest day with sales.
        ("last_ratio", float),
        ("since_arrival", float),  # In open days. Infinite before the first arrival.
        ("book_was_used_up", bool),
        ("book_has_erred", bool),  # A count has found less than the book showed.
    ]
)
# What is kept about each day of a zero run, and about the day with sales that ends it.
_DAY = np.dtype(
    [
        ("sold", float),
        ("weekday", int),
        ("is_promo", int),
        ("traffic", float),
        (
            "level",
            float,
        ),  # Demand is level x weekday_factor x lift. The level includes the traffic and price.
        ("weekday_factor", float),
        ("lift", float),
        ("demand", float),
        ("variance", float),
        ("signs", float, len(SIGNS)),  # The chance of an onset that each sign claims.
        ("stays_empty", float),  # The chance that a shelf that was empty the day before still is.
        ("prior_empty", float),  # The chance that it is empty, before the day's sales are seen.
        ("empty", float),
    ]
)
# Inlining saves most of the cost of calling many small functions for every item and day.
_compiled = partial(compiled, error_model="numpy", forceinline=True)


def track_items(panel: Panel, is_telling: np.ndarray, traffic: np.ndarray, promo_lift: np.ndarray) -> Track:
    """`traffic` is a factor on demand for each item and day, `promo_lift` the store's usual one per day."""
    # Copies all have one memory layout, so that numba compiles once.
    copy = partial(np.array, order="C")
    series = _Series(
        sales=copy(panel.sales),
        trading=copy(is_telling),
        entries=copy(panel.entries),
        exits=copy(panel.exits),
        on_hand=copy(kept_book(panel)),
        is_promo=copy(panel.is_promo),
        traffic=copy(traffic),
        price_lift=copy(price_lift(panel)),
        promo_lift=copy(promo_lift),
        weekdays=copy(panel.weekdays),
    )
    track = Track._make(np.full(panel.sales.shape, np.nan, np.float32) for _ in Track._fields)
    memories, states = np.zeros(panel.n_items, _MEMORY), np.zeros(panel.n_items, _STATE)
    _follow_items(series, track, memories, states, np.zeros(panel.n_days + 1, _DAY))
    return track


@_compiled
def _follow_items(
    series: _Series, out: Track, memories: np.ndarray, states: np.ndarray, run: np.ndarray
) -> None:
    for item in range(len(memories)):
        _follow_item(series, out, item, memories[item], states[item], run)


@_compiled
def _follow_item(
    series: _Series, out: Track, item: int, memory: _Record, state: _Record, run: np.ndarray
) -> None:
    """For each day: book the movements, expect a demand, judge the shelf, and write the results."""
    memory.stock = np.nan
    memory.price_lift = 1.0
    state.last_ratio = np.nan
    state.since_arrival = np.inf
    for column in range(series.sales.shape[1]):
        cell = item, column
        sold, entries, exits = series.sales[cell], series.entries[cell], series.exits[cell]
        opening_book = series.on_hand[item, column - 1] if column > 0 else np.nan
        closing_book = series.on_hand[cell]

        _book_movements(memory, entries, exits, state.empty)
        if closing_book < opening_book + entries - exits - _QUANTITY_NOISE:
            state.book_has_erred = True
        if _has_arrival(entries, exits, opening_book, closing_book):
            state.since_arrival = 0.0
            state.run_down = 0.0
        has_never_sold = sold <= 0 and memory.selling_days == 0
        if not series.trading[cell] or has_never_sold:
            continue

        if sold > 0 and state.zero_days >= REST_DAYS and state.raw_run_surprise >= REST_SURPRISE:
            _start_season(memory, state)
        if series.price_lift[cell] != memory.price_lift:
            _note_new_price(memory, series.price_lift[cell])

        today = run[state.zero_days]
        today.traffic = series.traffic[cell] * memory.price_lift
        today.weekday = series.weekdays[column]
        today.is_promo = series.is_promo[cell]
        today.sold = 0.0
        if sold > 0:
            _learn_unit(memory, sold)
            today.sold = _ordinary_part(memory, today, sold)
        turned_away = state.empty * _turned_away(memory, run[0]) if state.zero_days else 0.0
        level_doubt = _expect_demand(memory, today, series.promo_lift[column], turned_away)
        raw_surprise = _zero_surprise(memory, today)
        # Each further zero says less, since demand may simply be lower than we thought.
        surprise = raw_surprise / (1 + level_doubt * state.raw_run_surprise)
        _expect_shelf(memory, state, today, _book_before_sales(state, sold, opening_book, closing_book))

        out.expected[cell] = today.demand
        out.variance[cell] = today.variance
        out.unit[cell] = memory.unit
        out.zero_surprise[cell] = surprise
        out.was_empty[cell] = state.empty
        out.last_ratio[cell] = state.last_ratio

        if sold > 0:
            _end_run(memory, state, run[: state.zero_days + 1])
            # Tomorrow starts a new run, so its record is free for trying out tonight's signs.
            tomorrow = run[0]
            out.last_unit[cell] = _chance_last_unit(memory, state, tomorrow, sold, closing_book)
            _note_signs_after_sale(tomorrow, state, state.run_down, closing_book)
            state.onset = _onset(memory, tomorrow)
        else:
            _extend_run(state, today, surprise, raw_surprise)
        state.since_arrival += 1

        out.run_surprise[cell] = state.run_surprise
        out.onset[cell] = state.onset
        out.empty[cell] = state.empty
        out.usual_empty[cell] = (memory.empty_days + PRIOR_EMPTY_DAYS) / (memory.open_days + PRIOR_OPEN_DAYS)
        out.stock[cell] = memory.stock
        out.stock_error[cell] = sqrt(memory.stock_variance)


@_compiled
def _start_season(memory: _Record, state: _Record) -> None:
    """Forget the rest and the old level. The item's unit, dispersion and habits still hold."""
    memory.recent_sales = memory.recent_days = memory.long_sales = memory.long_days = 0.0
    state.empty = state.run_surprise = state.raw_run_surprise = 0.0
    state.zero_days = 0


@_compiled
def _note_new_price(memory: _Record, price_lift: float) -> None:
    memory.price_lift, memory.price_doubt = price_lift, NEW_PRICE_DOUBT
    most = UNITS_KEPT_AT_NEW_PRICE * memory.unit
    if memory.recent_sales > most:
        memory.recent_sales, memory.recent_days = most, memory.recent_days * most / memory.recent_sales
    if memory.long_sales > most:
        memory.long_sales, memory.long_days = most, memory.long_days * most / memory.long_sales


@_compiled
def _ordinary_part(memory: _Record, today: _Record, sold: float) -> float:
    """The day's sales without a bulk order. A promotion may sell any amount."""
    ordinary = sold
    if memory.logged_days > 0 and not today.is_promo:
        typical = _typical_sale(memory) * today.traffic
        if sold > MAX_SALE_MULTIPLE * typical:
            is_lumpy = memory.squared_errors > memory.squared_demands
            ordinary = min(sold, ceil((MAX_SALE_MULTIPLE if is_lumpy else BULK_COUNTS_AS) * typical))
    memory.log_sales = _fade_in(memory.log_sales, log(sold / today.traffic), RECENT_MEMORY)
    memory.logged_days = _fade_in(memory.logged_days, 1.0, RECENT_MEMORY)
    return ordinary


@_compiled
def _typical_sale(memory: _Record) -> float:
    return exp(memory.log_sales / memory.logged_days)


@_compiled
def _has_arrival(entries: float, exits: float, opening_book: float, closing_book: float) -> bool:
    """A source with stock and no entries shows an arrival as a rise that returns do not explain."""
    return entries > 0 or closing_book + min(exits, 0.0) > max(opening_book, 0.0) + _QUANTITY_NOISE


@_compiled
def _book_before_sales(state: _Record, sold: float, opening_book: float, closing_book: float) -> float:
    """What the book had for today's customers. Unknown if goods both arrived and sold."""
    if sold <= 0:
        return closing_book
    return opening_book if state.since_arrival > 0 else np.nan


@_compiled
def _expect_shelf(memory: _Record, state: _Record, today: _Record, book: float) -> None:
    """Fill in the chance that the shelf is empty today, before its sales are seen."""
    if state.zero_days == 0:
        _note_signs_after_sale(today, state, state.run_down, book)
    else:
        today.signs[NO_SIGN] = 0.0
        today.signs[LEDGER_RUN_DOWN] = 0.0
        today.signs[BOOK_NEAR_ZERO] = 0.0
        # Within a run, the book is a sign only on the day that it reaches zero.
        today.signs[BOOK_AT_ZERO] = 0.0 if state.book_was_used_up else _book_sign(book)
    book_is_used_up = book <= 0
    today.stays_empty = 1 - _chance_refilled(state, book_is_used_up)
    today.prior_empty = state.empty * today.stays_empty + (1 - state.empty) * _onset(memory, today)
    state.book_was_used_up = book_is_used_up


@_compiled
def _chance_refilled(state: _Record, book_is_used_up: bool) -> float:
    if state.since_arrival <= USUAL_SHELVING_DAYS and not book_is_used_up:
        return REFILL_ON_ARRIVAL
    an_arrival_would_show = book_is_used_up or state.since_arrival < np.inf
    unseen_share = UNRECORDED_REFILLS if an_arrival_would_show else 1.0
    return unseen_share / (state.zero_days + REFILL_WAIT_DAYS)


@_compiled
def _extend_run(state: _Record, today: _Record, surprise: float, raw_surprise: float) -> None:
    """Bayes' rule for a day without sales, which is certain on an empty shelf."""
    odds = today.prior_empty / (1 - today.prior_empty) * exp(min(surprise, _MAX_SURPRISE))
    today.empty = odds / (1 + odds)
    state.empty = today.empty
    state.zero_days += 1
    state.run_surprise += surprise
    state.raw_run_surprise += raw_surprise


@_compiled
def _end_run(memory: _Record, state: _Record, run: np.ndarray) -> None:
    """The last day of `run` has sales, and any others have none."""
    today = run[-1]
    today.empty = 0.0
    _judge_run_again(run)
    _learn_from_run(memory, run)
    memory.price_doubt *= PRICE_DOUBT_KEPT
    state.empty = 0.0
    state.zero_days = 0
    state.run_surprise = 0.0
    state.raw_run_surprise = 0.0
    state.last_demand = today.demand
    state.last_ratio = today.sold / today.demand
    state.run_down = _chance_run_down(memory, today.sold)


@_compiled
def _expect_demand(memory: _Record, today: _Record, promo_lift: float, turned_away: float) -> float:
    """Fill in today's demand, and return the squared relative error of its level.

    Each estimate is the item's own record plus some imagined days at the prior: more, the noisier the item.
    `turned_away` is the demand that the last day with sales did not meet, which no memory holds yet.
    """
    long_sales = memory.long_sales + turned_away
    usual = long_sales / memory.long_days if memory.long_days > 0 else today.sold / today.traffic
    prior_squares = PRIOR_DAYS * usual**2
    beyond_poisson = memory.squared_errors - memory.unit * memory.demands + PRIOR_DISPERSION * prior_squares
    dispersion = max(beyond_poisson / (memory.squared_demands + prior_squares), 0.0)
    noise = memory.unit / usual + dispersion  # The squared relative error of one day's sales.

    level_prior = noise / LEVEL_SPREAD**2
    level_sales = memory.recent_sales + turned_away + level_prior * usual
    level = level_sales / (memory.recent_days + level_prior)
    today.level = today.traffic * min(level, MAX_LEVEL_MULTIPLE * _typical_sale(memory))

    weekday_prior = usual * noise / WEEKDAY_SPREAD**2
    weekday_sales = memory.weekday_sales[today.weekday] + weekday_prior
    today.weekday_factor = weekday_sales / (memory.weekday_usual[today.weekday] + weekday_prior)

    today.lift = 1.0
    if today.is_promo:
        promo_prior = usual * noise / PROMO_SPREAD**2
        today.lift = (memory.promo_sales + promo_prior * promo_lift) / (memory.promo_usual + promo_prior)

    today.demand = today.level * today.weekday_factor * today.lift
    today.variance = today.demand * (memory.unit + (dispersion + memory.price_doubt) * today.demand)
    return noise / max(memory.long_days, 1.0) + LEVEL_SPREAD**2


@_compiled
def _zero_surprise(memory: _Record, today: _Record) -> float:
    """From a negative binomial, held within what the item's own record of zeros allows.

    That record counts only days that follow a sale, so it does not grow with the length of stockouts.
    """
    variance_ratio = today.variance / today.demand
    overdispersion = min(max(variance_ratio / memory.unit, MIN_OVERDISPERSION), MAX_OVERDISPERSION)
    surprise = today.demand / variance_ratio * overdispersion * log(overdispersion) / (overdispersion - 1)

    zeros = memory.zeros_after_sale
    days = memory.days_after_sale + 1
    demand_over_usual = today.demand * memory.long_days / max(memory.long_sales, _LEAST_SALES)
    most_zeros, day_weight = zeros + ZERO_COUNT_DEVIATIONS * sqrt(zeros), min(demand_over_usual, 1.0)
    if overdispersion == MAX_OVERDISPERSION:
        # Its level moves with the size of its lumps, so only the kind of day tells how many to expect.
        most_zeros, day_weight = (
            zeros - memory.stockouts_after_sale,
            sqrt(today.traffic / memory.price_lift * today.weekday_factor),
        )
    highest_chance = (most_zeros + 1) / days
    if highest_chance < 1:
        surprise = max(surprise, -log(highest_chance) * day_weight)
    lowest_chance = (zeros / (days + 1) - MAX_ONSET_WITHOUT_SIGN) / (1 - MAX_ONSET_WITHOUT_SIGN)
    if lowest_chance > 0:
        surprise = min(surprise, -log(lowest_chance) * max(demand_over_usual, 1.0))

    # An item that hardly ever sells on this weekday, which may be the closing day of a small ledger.
    # The chance rises from 0, when half of those days are zeros, to 1, when all are.
    weekday_chance = 2 * memory.weekday_zeros[today.weekday] / (memory.weekday_days[today.weekday] + 1) - 1
    if weekday_chance > 0:
        surprise = min(surprise, -log(weekday_chance))
    return surprise


@_compiled
def _note_signs_after_sale(day: _Record, state: _Record, run_down: float, book: float) -> None:
    day.signs[NO_SIGN] = ONSET_WITHOUT_SIGN
    day.signs[LEDGER_RUN_DOWN] = run_down
    day.signs[BOOK_AT_ZERO] = _book_sign(book)
    day.signs[BOOK_NEAR_ZERO] = 0.0
    if book > 0 and state.book_has_erred:
        day.signs[BOOK_NEAR_ZERO] = ONSET_WITH_BOOK_NEAR_ZERO * exp(
            -book / (NEAR_ZERO_DAYS * state.last_demand)
        )


@_compiled
def _book_sign(book: float) -> float:
    if book == 0:
        return ONSET_WITH_BOOK_AT_ZERO
    return ONSET_WITH_BOOK_BELOW_ZERO if book < 0 else 0.0


@_compiled
def _onset(memory: _Record, day: _Record) -> float:
    """The chance that a stocked shelf has become empty, for any of the reasons."""
    stocked = 1 - ONSET_WITHOUT_SALE
    for sign in SIGNS:
        stocked *= 1 - _onset_by_sign(memory, day, sign)
    return 1 - stocked


@_compiled
def _onset_by_sign(memory: _Record, day: _Record, sign: int) -> float:
    """A sign counts as far as it has come true for this item, so a wrong book is soon ignored."""
    chance = day.signs[sign] * (memory.onsets_come_true[sign] + 1) / (memory.onsets_foretold[sign] + 1)
    return min(chance, MAX_ONSET_WITHOUT_SIGN if sign == NO_SIGN else MAX_ONSET_WITH_SIGN)


@_compiled
def _book_movements(memory: _Record, entries: float, exits: float, empty: float) -> None:
    """At an entry, the old balance and its error carry over only as far as the shelf was stocked."""
    if entries > 0:
        if np.isnan(memory.stock):
            memory.stock = entries / ENTRY_OVER_OPENING_STOCK
            memory.stock_variance = (entries / ENTRY_OVER_OPENING_ERROR) ** 2
        carried = max(memory.stock, sqrt(memory.stock_variance) * MIN_CARRIED_ERRORS)
        memory.stock_variance = (1 - empty) * (memory.stock_variance + empty * carried**2)
        memory.stock_variance += (ENTRY_ERROR * entries) ** 2
        memory.stock = (1 - empty) * carried + entries
    memory.stock -= exits * (1 + UNRECORDED_EXITS)


@_compiled
def _chance_run_down(memory: _Record, sold: float) -> float:
    """The chance that today's sales were the last of the stock, whose error is taken as logistic."""
    if np.isnan(memory.stock):
        return 0.0
    # A logistic's scale is sqrt(3) / pi of its deviation. Less than half a unit is no stock.
    scale = sqrt(3 * memory.stock_variance) / np.pi + memory.unit * MIN_STOCK_DOUBT
    stock_score = max((memory.stock - memory.unit / 2) / scale, _MIN_STOCK_SCORE)
    # The chance of some stock after the sales, given that there was some before them.
    some_left = (1 + exp(-stock_score - sold / scale)) / (1 + exp(-stock_score))
    return 1 - some_left


@_compiled
def _chance_last_unit(memory: _Record, state: _Record, day: _Record, sold: float, book: float) -> float:
    """The chance, by the ledger and the book alone, that today's last sale was the last of the stock."""
    _note_signs_after_sale(day, state, _chance_run_down(memory, memory.unit), book)
    by_ledger = _onset_by_sign(memory, day, LEDGER_RUN_DOWN)
    by_book = _onset_by_sign(memory, day, BOOK_AT_ZERO)
    if book > 0:
        by_book = _onset_by_sign(memory, day, BOOK_NEAR_ZERO)
    if book != 0:  # Such a book does not say at which of the day's sales the stock would end.
        by_book *= min(memory.unit / (sold if book < 0 else NEAR_ZERO_DOUBT * sqrt(sold)), 1.0)
    chance = 1 - (1 - by_ledger) * (1 - by_book)
    return chance * TRUST_BELOW_ZERO if book < 0 else chance


@_compiled
def _learn_unit(memory: _Record, sold: float) -> None:
    """Weighed goods have no unit: for them it is a basket's weight, judged by how their sales vary."""
    memory.selling_days += 1
    if abs(sold - round(sold)) < _WHOLE_NOISE:
        memory.days_in_wholes += 1
    if abs(10 * sold - round(10 * sold)) < _QUANTITY_NOISE:
        memory.days_in_tenths += 1

    if memory.days_in_wholes > memory.selling_days * MIN_SHARE_IN_WHOLES:
        memory.unit = 1.0
    elif memory.days_in_tenths > memory.selling_days * MIN_SHARE_IN_TENTHS:
        memory.unit = 0.1
    elif memory.demands > 0:
        poisson_errors = min(memory.squared_errors, memory.squared_demands) / WEIGHED_OVERDISPERSION
        memory.unit = max(poisson_errors, memory.squared_demands / MAX_BASKETS_A_DAY) / memory.demands
    else:
        memory.unit = sold / FIRST_DAY_BASKETS


@_compiled
def _judge_run_again(run: np.ndarray) -> None:
    """The backward pass: each zero day's chance of an empty shelf, now that the run's end is known."""
    for position in range(len(run) - 2, -1, -1):
        day, next_day = run[position], run[position + 1]
        # How much likelier hindsight has made each state of the next day.
        empty_gain = next_day.empty / next_day.prior_empty
        stocked_gain = (1 - next_day.empty) / (1 - next_day.prior_empty)
        gain = next_day.stays_empty * empty_gain + (1 - next_day.stays_empty) * stocked_gain
        day.empty = min(day.empty * gain, 1.0)


@_compiled
def _turned_away(memory: _Record, first: _Record) -> float:
    """The day that emptied the shelf turned some customers away too: by renewal theory, this many."""
    return (first.demand + first.variance / first.demand - memory.unit) / 2


@_compiled
def _learn_from_run(memory: _Record, run: np.ndarray) -> None:
    first = run[0]
    unmet = first.empty * _turned_away(memory, first)
    memory.recent_sales += unmet
    memory.long_sales += unmet
    memory.days_after_sale = _fade_in(memory.days_after_sale, 1.0, LONG_MEMORY)
    memory.zeros_after_sale = _fade_in(memory.zeros_after_sale, _zero_count(first), LONG_MEMORY)
    memory.stockouts_after_sale = _fade_in(memory.stockouts_after_sale, first.empty, LONG_MEMORY)
    was_empty = 0.0
    for position in range(len(run)):
        day = run[position]
        if day.signs[NO_SIGN] > 0 or day.signs[BOOK_AT_ZERO] > 0:
            _learn_onset(memory, day, max(day.empty - was_empty, 0.0), 1 - was_empty)
        if position < HABIT_RUN_DAYS:
            days, zeros = memory.weekday_days, memory.weekday_zeros
            days[day.weekday] = _fade_in(days[day.weekday], 1.0, RECENT_MEMORY)
            zeros[day.weekday] = _fade_in(zeros[day.weekday], _zero_count(day), RECENT_MEMORY)
        memory.open_days = _fade_in(memory.open_days, 1.0, HABIT_MEMORY)
        memory.empty_days = _fade_in(memory.empty_days, day.empty, HABIT_MEMORY)
        _learn_demand(memory, day)
        was_empty = day.empty


@_compiled
def _fade_in(total: float, value: float, memory_days: float) -> float:
    """A fading sum after one more value. A steady value adds up to `memory_days` times itself."""
    return total + (value - total / memory_days)


@_compiled
def _zero_count(day: _Record) -> float:
    return 1.0 if day.sold <= 0 else 0.0


@_compiled
def _learn_onset(memory: _Record, day: _Record, began: float, could_begin: float) -> None:
    """Share the credit for a stockout that `began` among the signs, by how strongly each foretold it."""
    chances = (
        _onset_by_sign(memory, day, NO_SIGN),
        _onset_by_sign(memory, day, LEDGER_RUN_DOWN),
        _onset_by_sign(memory, day, BOOK_AT_ZERO),
        _onset_by_sign(memory, day, BOOK_NEAR_ZERO),
    )
    for sign in SIGNS:
        foretold = day.signs[sign] * could_begin
        came_true = began * chances[sign] / (sum(chances) + ONSET_WITHOUT_SALE)
        memory.onsets_come_true[sign] += came_true - foretold * memory.onsets_come_true[sign] / RECENT_MEMORY
        memory.onsets_foretold[sign] += foretold - foretold * memory.onsets_foretold[sign] / RECENT_MEMORY


@_compiled
def _learn_demand(memory: _Record, day: _Record) -> None:
    """As `_fade_in`, but a day counts, and makes the past fade, only as far as its shelf was stocked."""
    sold, stocked = day.sold, 1 - day.empty
    if memory.long_days > 0:
        squared_error = min((sold - day.demand) ** 2, MAX_SQUARED_ERROR * (day.variance + memory.unit**2))
        memory.squared_errors += stocked * (squared_error - memory.squared_errors / LONG_MEMORY)
        memory.demands += stocked * (day.demand - memory.demands / LONG_MEMORY)
        memory.squared_demands += stocked * (day.demand**2 - memory.squared_demands / LONG_MEMORY)
        # A weekday comes round once in 7 days, so it fades by 7 days at a time.
        sales, usual = memory.weekday_sales, memory.weekday_usual
        sales[day.weekday] += sold - stocked * sales[day.weekday] * 7 / HABIT_MEMORY
        usual[day.weekday] += stocked * (day.level * day.lift - usual[day.weekday] * 7 / HABIT_MEMORY)
        if day.is_promo:
            without_promo = day.level * day.weekday_factor
            memory.promo_sales += sold - stocked * memory.promo_sales / LONG_MEMORY
            memory.promo_usual += stocked * (without_promo - memory.promo_usual / LONG_MEMORY)
    ordinary_days = day.traffic * day.weekday_factor * day.lift  # What this day is worth in those.
    memory.recent_sales += sold - stocked * memory.recent_sales / RECENT_MEMORY
    memory.recent_days += stocked * (ordinary_days - memory.recent_days / RECENT_MEMORY)
    memory.long_sales += sold - stocked * memory.long_sales / LONG_MEMORY
    memory.long_days += stocked * (ordinary_days - memory.long_days / LONG_MEMORY)
