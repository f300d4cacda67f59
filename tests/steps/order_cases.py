"""Ledgers whose right orders can be worked out by hand, and the commands that plan and list them."""

import pandas as pd

from tests.helpers import emptyshelf

LAST = pd.Timestamp("2024-03-31")
QUICK = ("--method", "naive")


def day(number):
    return LAST + pd.Timedelta(days=number)


def sales(dates, store="1", **units):
    rows = [(when, store, sku, "sale", quantity) for sku, quantity in units.items() for when in dates]
    return pd.DataFrame(rows, columns=["date", "store", "sku", "operation", "quantity"])


def daily(store="1", last=LAST, **units):
    return sales(pd.date_range("2024-01-01", last), store, **units)


def stock(when=LAST, **on_hand):
    return pd.DataFrame({"date": when, "store": "1", "sku": list(on_hand), "on_hand": list(on_hand.values())})


def due(*orders):
    return pd.DataFrame(orders, columns=["sku", "quantity", "due_date"]).assign(store="1")


def plan(site, *flags, status=0):
    return emptyshelf(*site.arguments("plan", *flags), status=status)


def orders(site, *flags, status=0):
    return emptyshelf("orders", "--warehouse", site.warehouse, *flags, status=status)


def suggested(site, **equal):
    return site.rows("order_suggestion", **equal).set_index("sku")
