"""The tables about orders, for the terminal, a workbook or a page."""

from datetime import date

import pandas as pd

from pipeline.presentation.charts import Scatter, scatter
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.orders.reasons import why
from pipeline.queries.budget import Outlook

_STORE, _SKU = Column("store", "Store", width=7), Column("sku", "Item", width=12)
_SUPPLIER, _DESCRIPTION = (
    Column("supplier", "Supplier", width=24),
    Column("description", "Description", width=38),
)

TO_CLOSE = Layout(
    "Open orders to close",
    (
        _SUPPLIER,
        _STORE,
        Column("order_id", "Order", width=16),
        _SKU,
        _DESCRIPTION,
        Column("quantity", "Listed", "quantity"),
        Column("due_date", "Due", "date", 11),
        Column("reason", "Reason"),
    ),
    notes=("The source lists these as open, and orders no longer count on them. Close or date them there.",),
)
PURCHASES = Layout(
    "Approved orders",
    (
        Column("order_id", "Order", width=16),
        _SUPPLIER,
        _STORE,
        Column("order_date", "For", "date", 11),
        Column("items", "Items", "quantity"),
        Column("value", "Cost", "money"),
        Column("approved_by", "Approved by", width=16),
        Column("cancelled_by", "Cancelled by", width=16),
    ),
)
SUPPLIERS = Layout(
    "How suppliers deliver",
    (
        _SUPPLIER,
        Column("lost_value", "Sales lost", "money"),
        Column("stockout_days", "Days out", "quantity"),
        Column("due_lines", "Lines due", "quantity"),
        Column("on_time_share", "On time", "percent"),
        Column("full_share", "In full", "percent"),
        Column("lead_time_days", "Lead time", "quantity"),
        Column("lead_time_sd_days", "Spread", "quantity"),
    ),
    notes=(
        "In the 91 days before the last plan. Sales are lost to a supplier when its item is out across the "
        "chain, or out with an order overdue.",
    ),
)
CURVE = Layout(
    "What a budget buys",
    (
        Column("capital_value", "Money in stock", "money", 16),
        Column("lost_margin", "Margin lost a week", "money", 16),
        Column("lost_value", "Sales lost a week", "money", 16),
    ),
    notes=("These are the losses from ordering too little. Outages and unshelved goods come on top.",),
)


def adherence_layout(by: str) -> Layout:
    return Layout(
        "How closely orders follow the suggestions",
        (
            Column(by, by.replace("_", " ").capitalize(), width=24),
            Column("adherence", "Adherence", "percent"),
            Column("orders", "Orders", "quantity"),
            Column("lines", "Lines", "quantity"),
            Column("changed", "Changed", "quantity"),
            Column("suggested_value", "Suggested", "money"),
            Column("approved_value", "Approved", "money"),
        ),
    )


def with_reasons(rows: pd.DataFrame) -> pd.DataFrame:
    reasons = pd.array([why(line) for line in rows.to_dict("records")], "str")
    return rows.assign(cases=rows["order_qty"] / rows["case_pack"], why=reasons)


def suggestions_layout(rows: pd.DataFrame, order_date: date, *, is_paper: bool) -> Layout:
    columns = [
        _STORE,
        Column("category_1", "Category", width=14),
        _SKU,
        Column("barcode", "Barcode", width=15),
        _DESCRIPTION,
        Column("order_qty", "Order", "quantity"),
        Column("cases", "Cases", "quantity", 7),
        Column("order_value", "Cost", "money"),
        Column("due_date", "Due", "date", 11),
        Column("sold_28d_qty", "Sold in 4 weeks", "quantity"),
        Column("on_hand_qty", "On hand", "quantity"),
        Column("on_order_qty", "On order", "quantity"),
        Column("run_out_date", "Runs out", "date", 11),
        Column("why", "Why", width=44),
    ]
    if not is_paper:
        columns = [column for column in columns if column.name not in ("barcode", "cases", "due_date")]
    filled = [column for column in columns if rows.empty or rows[column.name].notna().any()]
    names = {name: name for name in rows["supplier"].dropna()}
    return Layout(f"Orders for {order_date}", tuple(filled), "supplier", names)


def curve_chart(outlook: Outlook) -> Scatter:
    points = outlook.points.rename(columns={"capital_value": "x", "lost_margin": "y"})
    names = [
        f"{in_words(x, 'money')} loses {in_words(y, 'money')} a week"
        for x, y in points[["x", "y"]].to_numpy()
    ]
    return scatter("Margin lost a week", points.assign(name=names, is_front=True))


def budget_in_words(outlook: Outlook) -> str:
    held = (
        f"The stock is worth {in_words(outlook.stock_value, 'money')} at cost. "
        if outlook.stock_value
        else ""
    )
    if outlook.budget is None:
        return f"{held}No budget is set, so items follow their service levels."
    capital, budget = outlook.curve["capital_value"], f"The budget is {in_words(outlook.budget, 'money')}"
    if outlook.budget < capital.min():
        least = in_words(capital.min(), "money")
        return f"{held}{budget}, which is out of reach: the leanest orders would still keep {least} in stock."
    if outlook.budget > capital.max():
        return f"{held}{budget}, of which only {in_words(capital.max(), 'money')} is worth spending."
    if capital.empty:
        return f"{held}{budget}."
    return f"{held}{budget}, and should lose {in_words(outlook.lost_margin, 'money')} of margin a week."
