"""The tables about orders, for the terminal, a workbook or a page."""

from datetime import date

import pandas as pd

from pipeline.language import money, tr, tr_as, translatable
from pipeline.presentation.charts import Scatter, scatter
from pipeline.presentation.exports import Column, Layout
from pipeline.presentation.exports.layout import in_words
from pipeline.presentation.orders.reasons import why
from pipeline.queries.budget import Outlook

_CLOSING_REASONS = translatable("overdue"), translatable("delivered")  # The codes, which also read as words.


def _store() -> Column:
    return Column("store", tr("Store"), width=7)


def _supplier() -> Column:
    return Column("supplier", tr("Supplier"), width=24)


def to_close_layout() -> Layout:
    return Layout(
        tr("Open orders to close"),
        (
            _supplier(),
            _store(),
            Column("order_id", tr_as("document", "Order"), width=16),
            Column("sku", tr("Item"), width=12),
            Column("description", tr("Description"), width=38),
            Column("quantity", tr("Listed"), "quantity"),
            Column("due_date", tr("Due"), "date", 11),
            Column("reason", tr("Reason"), "word"),
        ),
        notes=(
            tr(
                "The source lists these as open, and orders no longer count on them. Close or date them "
                "there."
            ),
        ),
    )


def purchases_layout() -> Layout:
    return Layout(
        tr("Approved orders"),
        (
            Column("order_id", tr_as("document", "Order"), width=16),
            _supplier(),
            _store(),
            Column("order_date", tr("For"), "date", 11),
            Column("items", tr("Items"), "quantity"),
            Column("value", tr("Cost"), "money"),
            Column("approved_by", tr("Approved by"), width=16),
            Column("cancelled_by", tr("Cancelled by"), width=16),
        ),
    )


def suppliers_layout() -> Layout:
    return Layout(
        tr("How suppliers deliver"),
        (
            _supplier(),
            Column("lost_value", tr("Sales lost"), "money"),
            Column("stockout_days", tr("Days out"), "quantity"),
            Column("due_lines", tr("Lines due"), "quantity"),
            Column("on_time_share", tr("On time"), "percent"),
            Column("full_share", tr("In full"), "percent"),
            Column("lead_time_days", tr("Lead time"), "quantity"),
            Column("lead_time_sd_days", tr("Spread"), "quantity"),
        ),
        notes=(
            tr(
                "In the 91 days before the last plan. Sales are lost to a supplier when its item is out "
                "across the chain, or out with an order overdue."
            ),
        ),
    )


def curve_layout() -> Layout:
    return Layout(
        tr("What a budget buys"),
        (
            Column("capital_value", tr("Money in stock"), "money", 16),
            Column("lost_margin", tr("Margin lost a week"), "money", 16),
            Column("lost_value", tr("Sales lost a week"), "money", 16),
        ),
        notes=(
            tr("These are the losses from ordering too little. Outages and unshelved goods come on top."),
        ),
    )


def adherence_layout(by: str) -> Layout:
    headings = {"approved_by": tr("Approved by"), "supplier": tr("Supplier"), "store": tr("Store")}
    return Layout(
        tr("How closely orders follow the suggestions"),
        (
            Column(by, headings[by], width=24),
            Column("adherence", tr("Adherence"), "percent"),
            Column("orders", tr("Orders"), "quantity"),
            Column("lines", tr("Lines"), "quantity"),
            Column("changed", tr("Changed"), "quantity"),
            Column("suggested_value", tr("Suggested"), "money"),
            Column("approved_value", tr("Approved"), "money"),
        ),
    )


def with_reasons(rows: pd.DataFrame) -> pd.DataFrame:
    reasons = pd.array([why(line) for line in rows.to_dict("records")], "str")
    return rows.assign(cases=rows["order_qty"] / rows["case_pack"], why=reasons)


def suggestions_layout(rows: pd.DataFrame, order_date: date, *, is_paper: bool) -> Layout:
    columns = [
        _store(),
        Column("category_1", tr("Category"), width=14),
        Column("sku", tr("Item"), width=12),
        Column("barcode", tr("Barcode"), width=15),
        Column("description", tr("Description"), width=38),
        Column("order_qty", tr_as("quantity", "Order"), "quantity"),
        Column("cases", tr("Cases"), "quantity", 7),
        Column("order_value", tr("Cost"), "money"),
        Column("due_date", tr("Due"), "date", 11),
        Column("sold_28d_qty", tr("Sold in 4 weeks"), "quantity"),
        Column("on_hand_qty", tr("On hand"), "quantity"),
        Column("on_order_qty", tr("On order"), "quantity"),
        Column("run_out_date", tr("Runs out"), "date", 11),
        Column("why", tr("Why"), width=44),
    ]
    if not is_paper:
        columns = [column for column in columns if column.name not in ("barcode", "cases", "due_date")]
    filled = [column for column in columns if rows.empty or rows[column.name].notna().any()]
    names = {name: name for name in rows["supplier"].dropna()}
    return Layout(tr("Orders for {order_date}", order_date=order_date), tuple(filled), "supplier", names)


def curve_chart(outlook: Outlook) -> Scatter:
    points = outlook.points.rename(columns={"capital_value": "x", "lost_margin": "y"})
    names = [
        tr("{capital} loses {margin} a week", capital=money(x), margin=money(y))
        for x, y in points[["x", "y"]].to_numpy()
    ]
    return scatter(tr("Margin lost a week"), points.assign(name=names, is_front=True))


def budget_in_words(outlook: Outlook) -> str:
    worth = (
        tr("The stock is worth {value} at cost.", value=money(outlook.stock_value))
        if outlook.stock_value
        else ""
    )
    return f"{worth} {_what_the_budget_buys(outlook)}".lstrip()


def _what_the_budget_buys(outlook: Outlook) -> str:
    if outlook.budget is None:
        return tr("No budget is set, so items follow their service levels.")
    capital, budget = outlook.curve["capital_value"], money(outlook.budget)
    if outlook.budget < capital.min():
        least = money(capital.min())
        return tr(
            "The budget is {budget}, which is out of reach: the leanest orders would still keep {least} in "
            "stock.",
            budget=budget,
            least=least,
        )
    if outlook.budget > capital.max():
        most = money(capital.max())
        return tr("The budget is {budget}, of which only {most} is worth spending.", budget=budget, most=most)
    if capital.empty:
        return tr("The budget is {budget}.", budget=budget)
    return tr(
        "The budget is {budget}, and should lose {lost_margin} of margin a week.",
        budget=budget,
        lost_margin=in_words(outlook.lost_margin, "money"),
    )
