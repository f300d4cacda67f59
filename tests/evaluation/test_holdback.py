from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.evaluation.holdback.draws import WINDOW_DAYS, draw, held_items, lot
from pipeline.evaluation.holdback.recovery import MIN_WINDOWS, recovery
from pipeline.evaluation.holdback.windows import windows
from pipeline.simulation.chain import ChainSpec, simulate_chain

START = date(2023, 1, 2)
NO_DRAWS = pd.DataFrame(columns=["sku", "ends_on"])


def on(day):
    return pd.Timestamp(START + timedelta(day))


def alerts(*stockouts):
    """Each is a sku, its first day and its length."""
    rows = [(sku, on(first + n), on(first)) for sku, first, length in stockouts for n in range(length)]
    frame = pd.DataFrame(rows, columns=["sku", "date", "first_date"]).drop_duplicates(["sku", "date"])
    return frame.assign(kind="total", probability=0.9, expected_qty=4.0, price=2.0)


def test_lots_are_even_and_differ_between_stores():
    lots = np.array([[lot(store, str(sku), START) for sku in range(4000)] for store in "12"])
    assert np.histogram(lots, 10, (0, 1))[0] == pytest.approx(800, rel=0.12)
    assert abs(np.corrcoef(lots)[0, 1]) < 0.05


def test_a_stockout_is_drawn_once_and_held_for_one_window_at_most():
    drawn = draw(
        "1", alerts(("long", 0, 90), ("back", 0, 3), ("back", 27, 5), ("back", 40, 2)), NO_DRAWS, 1.0
    )
    assert drawn[["sku", "date"]].to_numpy().tolist() == [["back", on(0)], ["long", on(0)], ["back", on(40)]]
    held_days = [day for day in range(-1, 90) if "long" in set(held_items(drawn, on(day)))]
    assert held_days == list(range(WINDOW_DAYS))


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from("abc"), st.integers(0, 90), st.integers(1, 40)), min_size=1, max_size=8
    ),
    st.integers(0, 100),
)
def test_the_draws_are_the_same_wherever_the_days_are_split(stockouts, split):
    found = alerts(*stockouts)
    early = draw("1", found[found["date"] < on(split)], NO_DRAWS, 0.5)
    late = draw("1", found[found["date"] >= on(split)], early, 0.5)
    assert pd.concat([early, late]).to_dict("records") == draw("1", found, NO_DRAWS, 0.5).to_dict("records")


def test_a_window_counts_open_days_after_it_was_seen_and_caps_a_mistyped_sale():
    panel = simulate_chain(ChainSpec(1, 1, START, days=100)).panel("1")
    sales, is_open = np.full((1, 100), 4.0), np.arange(100) != 65
    sales[0, 70] = 1000
    panel = replace(panel, sales=sales, is_open=is_open)
    drawn = draw("1", alerts((panel.skus[0], 60, 1)), NO_DRAWS, 0.5)

    def counted(seen_on, panel=panel, first=date.min):
        return windows(drawn.assign(seen_on=seen_on), panel, first)[["days", "sold_qty"]].to_numpy().tolist()

    assert counted(on(60)) == [[27, 26 * 4 + 25]]
    assert counted(on(80)) == counted(on(60), first=on(81).date()) == [[8, 32]]
    assert counted(on(60), panel.between(START, on(63).date())) == [[3, 12]]
    assert counted(on(60), panel.between(START, on(60).date())) == counted(pd.NaT) == []


def trial(rng, gain, count=600):
    """Windows with heavy tails in money, and their true gain. Later ones sell more, and more are held."""
    usual, is_late = rng.lognormal(0, 1, count), np.arange(count) >= count / 2
    price, share = rng.lognormal(1, 0.7, count), np.where(is_late, 0.4, 0.1)
    is_held, full = rng.random(count) < share, usual * WINDOW_DAYS
    sold = full * (rng.gamma(6, 0.1, count) + 0.3 * is_late + gain * ~is_held)
    found = pd.DataFrame({"usual_qty": usual, "before_qty": usual, "price": price, "sold_qty": sold}).assign(
        share=share,
        is_held=is_held,
        days=WINDOW_DAYS,
        probability=0.9,
        kind="total",
        date=on(1),
        first_date=on(0),
    )
    return found, gain * (full * price)[~is_held].sum(), gain * (full * price)[is_held].sum()


@pytest.mark.parametrize("gain", [0, 0.2])
def test_nine_intervals_in_ten_hold_the_truth_although_the_share_changed(gain):
    rng, hits = np.random.default_rng(0), []
    for _ in range(150):
        found, recovered, cost = trial(rng, gain)
        result = recovery(found)
        hits.append(
            [
                result.recovered.low < recovered < result.recovered.high,
                result.cost.low < cost < result.cost.high,
            ]
        )
    assert np.mean(hits, axis=0) == pytest.approx(0.91, abs=0.06)


def test_too_few_give_no_estimate_and_missing_prices_give_units():
    found, _, _ = trial(np.random.default_rng(0), 0.2)
    few = recovery(found[~found["is_held"] | (found["is_held"].cumsum() < MIN_WINDOWS)])
    assert (few.held, few.recovered, few.cost) == (MIN_WINDOWS - 1, None, None)
    some = recovery(found.assign(price=found["price"].mask(found.index < 10)))
    assert (some.unit, some.unpriced, some.shown + some.held) == ("value", 10, 590)
    none = recovery(found.assign(price=np.nan))
    assert (none.unit, none.recovered) == ("qty", recovery(found.assign(price=1.0)).recovered)
