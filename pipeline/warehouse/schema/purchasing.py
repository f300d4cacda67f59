"""What buyers have decided: their approved orders and their budget. No run changes these."""

from sqlalchemy import Boolean, Date, DateTime, Double, Index, Integer, String

from pipeline.warehouse.schema.columns import key, optional, required, sku, store, table

purchase_order = table(
    "purchase_order",
    "One row per order that a buyer approved. People entered these: no run changes them.",
    store(),
    key("order_id", String(80), "Its number: the store, the order's date and a count."),
    optional("supplier", String(255), "The supplier or depot. NULL for the items that name none."),
    required("is_from_depot", Boolean, "It is a transfer from the store's depot, and no purchase."),
    required("made_on", Date, "The last date of the data behind its suggestions."),
    required("order_date", Date, "The day for which it was suggested."),
    required("approved_by", String(255), "The login or name of who approved it."),
    required("approved_at", DateTime, "When, in UTC."),
    optional("cancelled_by", String(255), "Who cancelled it. A cancelled order counts for nothing."),
    optional("cancelled_at", DateTime, "When, in UTC."),
    Index("ix_purchase_order_order_date", "order_date", "store"),
)

purchase_order_line = table(
    "purchase_order_line",
    "One row per item that an approved order has, or that was suggested for it and struck out.",
    store(),
    key("order_id", String(80), "The order's number."),
    sku(),
    required("suggested_qty", Double, "Units suggested."),
    required("approved_qty", Double, "Units approved."),
    required("case_pack", Double, "Units per case."),
    optional("unit_cost", Double, "The product's cost, where it had one."),
    required("due_date", Date, "When it was expected."),
    required("listed_qty", Double, "Internal. What the source listed as open for the item at the approval."),
)

stock_budget = table(
    "stock_budget",
    "One row per time that a buyer named the chain's budget for stock. The last one holds.",
    key("revision", Integer, "Counts from 1."),
    optional("capital_value", Double, "The money to keep in stock, at cost. NULL lifts the budget."),
    required("named_by", String(255), "The login or name of who named it."),
    required("named_at", DateTime, "When, in UTC."),
)
