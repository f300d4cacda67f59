"""Three weeks of a made-up shop, to be written in each layout, and what any of them must read as."""

import numpy as np
import pandas as pd

from pipeline.inventory.movements import daily_movements, entries
from tests.sources.reading import write

GOODS = pd.DataFrame(
    [
        ("7001", "Rye flour", 1.85),
        ("7014", "Fig jam", 3.4),
        ("7230", "Olive soap", 2.15),
        ("7555", "Mate tea", 5.95),
    ],
    columns=["code", "name", "price"],
)


def till_lines(seed=0, stores=("North",), days=21):
    """A row for each item on each ticket."""
    random, lines = np.random.default_rng(seed), []
    for day in pd.date_range("2024-05-06", periods=days):
        for store in stores:
            for minutes in np.sort(random.choice(600, 3, replace=False)):
                ticket = 90_000 + len(lines)
                chosen = GOODS.sample(random.integers(1, 4), random_state=random)
                for line, good in enumerate(chosen.itertuples(index=False), 1):
                    at = day + pd.Timedelta(hours=8, minutes=minutes)
                    lines.append((day, at, store, ticket, line, *good, random.choice([1, 1, 2, 3, 5])))
    frame = pd.DataFrame(lines, columns=["day", "at", "store", "ticket", "line", *GOODS, "units"])
    return frame.assign(worth=(frame["units"] * frame["price"]).round(2))


LINES = till_lines()
TWO_STORES = till_lines(stores=("North", "Quay"))
DELIVERIES = pd.DataFrame(
    [
        (day, "North", *good, 48)
        for day in LINES["day"].unique()[::7]
        for good in GOODS.itertuples(index=False)
    ],
    columns=["day", "store", *GOODS, "units"],
)
# Each day's deliveries come before its sales.
MOVES = pd.concat([DELIVERIES.assign(is_sale=False), LINES.assign(is_sale=True)])
MOVES = MOVES.sort_values("day", kind="stable", ignore_index=True)
MOVES["change"] = MOVES["units"].mask(MOVES["is_sale"], -MOVES["units"])


def export(lines, headers, name="export.csv", **options):
    """A file whose columns are `headers`: each a column of the lines, or the values themselves."""
    columns = {
        header: lines[source] if isinstance(source, str) and source in lines else source
        for header, source in headers.items()
    }
    return write(pd.DataFrame(columns, lines.index).to_csv(index=False, **options), name)


def expected(lines, item="code", store=None):
    """Sales and entries by store, item and day."""
    is_sale = lines.get("is_sale", True)
    rows = pd.DataFrame({"store": lines[store] if store else "1", "sku": lines[item], "date": lines["day"]})
    rows = rows.assign(sold=lines["units"] * is_sale, received=lines["units"] - lines["units"] * is_sale)
    return _by_day(rows)


def daily(ledger):
    days = [daily_movements(rows).assign(store=store) for store, rows in ledger.groupby("store")]
    return _by_day(pd.concat([day.assign(sold=day["sale"], received=entries(day)) for day in days]))


def _by_day(rows):
    sums = rows.groupby(["store", "sku", rows["date"].dt.strftime("%F")])[["sold", "received"]].sum()
    return {
        key: tuple(values)
        for key, values in zip(sums.index, sums.to_numpy(float), strict=True)
        if any(values)
    }
