"""Seeded random histories, each compared with one clean build. All run from PostgreSQL to MariaDB."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.helpers import MOVEMENT_TABLES, SCORE_TABLES, assert_same

FIRST, LAST = date(2024, 4, 24), date(2024, 5, 9)
DAYS = [FIRST + timedelta(n) for n in range((LAST - FIRST).days + 1)]
SCORES = (*SCORE_TABLES, "partial_score", "item_status")


def disturbed(ledger, random, since="2024-01-02"):
    """The ledger with some rows from `since` on deleted, edited, moved to another day, or added."""
    picked = random.choice(ledger.index[ledger["date"] >= str(since)], (4, 12), replace=False)
    dates = pd.date_range(since, LAST, unit="s")
    ledger = ledger.drop(picked[0])
    ledger.loc[picked[1], "quantity"] += random.integers(1, 9000, 12) / 1000
    ledger.loc[picked[2], "date"] = random.choice(dates, 12)
    added = ledger.loc[picked[3]].assign(date=random.choice(dates, 12), operation="purchase")
    added.loc[picked[3][:2], "sku"] = f"new {random.integers(3)}"
    return pd.concat([ledger, added], ignore_index=True)


@pytest.mark.parametrize("seed", range(2))
def test_any_mix_of_nights_backfills_and_reruns_equals_one_clean_build(new_servers, chain, seed):
    random = np.random.default_rng(seed)
    mixed, clean = new_servers().hold(**chain.inputs), new_servers().hold(**chain.inputs)
    clean.backfill(FIRST, LAST)
    cuts = sorted(random.choice(np.arange(1, len(DAYS)), 3, replace=False))
    stretches = np.split(np.array(DAYS), cuts)
    for index in [*random.permutation(4), random.integers(4)]:
        first, last = stretches[index][[0, -1]]
        if random.random() < 0.5:
            mixed.backfill(first, last)
        else:  # A night at each end: the second catches up on those between.
            mixed.run(first)
            mixed.run(last)
    assert_same(mixed.snapshot(MOVEMENT_TABLES + SCORES), clean.snapshot(MOVEMENT_TABLES + SCORES))


@pytest.mark.parametrize("seed", range(2))
def test_data_after_a_day_never_changes_its_scores(new_servers, chain, ledger, seed):
    random = np.random.default_rng(seed)
    day = DAYS[random.integers(2, 12)]
    stock = chain.inputs["stock"]
    then = new_servers().hold(ledger[ledger["date"] <= str(day)], stock=stock[stock["date"] <= str(day)])
    then.backfill(FIRST, day)
    later = new_servers().hold(disturbed(ledger, random, day + timedelta(1)), stock=stock)
    later.backfill(FIRST, LAST)
    found = {
        name: rows[rows.filter(["date", "fitted_on", "since"]).iloc[:, 0] <= str(day)].reset_index(drop=True)
        for name, rows in later.snapshot(SCORES).items()
    }
    assert len(found["stockout_alert"])
    assert_same(found, then.snapshot(SCORES))


@pytest.mark.parametrize("seed", range(2))
def test_after_back_dated_edited_and_deleted_rows_the_tables_equal_a_rebuild(new_servers, ledger, seed):
    random = np.random.default_rng(seed)
    restated = new_servers().hold(ledger)
    restated.run(FIRST)
    # Nights see the last 60 days; the last of these, a week after the first load, sees everything.
    for night, since in ((DAYS[2], "2024-01-02"), (DAYS[4], "2024-03-15"), (LAST, "2024-01-02")):
        ledger = disturbed(ledger, random, since)
        restated.hold(ledger).run(night)
    clean = new_servers().hold(ledger)
    clean.backfill(FIRST, LAST)
    assert_same(restated.snapshot(MOVEMENT_TABLES), clean.snapshot(MOVEMENT_TABLES))
    restated.backfill(FIRST, LAST)
    assert_same(restated.snapshot(SCORES), clean.snapshot(SCORES))
