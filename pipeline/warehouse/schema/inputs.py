"""What is kept of the sources, as the load step leaves it."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Date, Double, Integer, String

from pipeline.warehouse.schema import columns
from pipeline.warehouse.schema.columns import (
    LONG_BLOB,
    SKU,
    TABLE_OPTIONS,
    daily_table,
    key,
    metadata,
    optional,
    required,
    sku,
    table,
)

# SQLite stores large values badly in a table without row ids, so this one is not made by `table`.
packed_month = sa.Table(
    "packed_month",
    metadata,
    columns.store(),
    key("input", String(32), "What the rows are, such as `movements` or `stock`."),
    key("month", Date, "First day of the month."),
    required("fingerprint", BigInteger, "Changes whenever the rows do."),
    required("data", LONG_BLOB, "The rows, as Parquet."),
    key("part", Integer, "Position of this piece of the month's data, from 0."),
    comment="Internal. A store's month of an input as Parquet: years of history are read in a second.",
    **TABLE_OPTIONS,
)

item = table(
    "item",
    "One row per item that a store's ledger has named.",
    columns.store(),
    sku(),
    optional("first_date", Date, "Date of its first movement. NULL if its rows are all zero or deleted."),
    optional("restate_from", Date, "Internal. Its published rows from this date on await rebuilding."),
)

store = table(
    "store",
    "One row per store in the stores input.",
    columns.store(),
    optional("name", String(255), "The store's name."),
    optional("cluster", String(255), "Group of similar stores."),
    optional("is_reference", Boolean, "New stores of the cluster borrow its demand."),
    optional("revenue_band", String(255), "Size class."),
    optional("supplied_by", String(64), "The depot that supplies it."),
    optional("deliver_to", String(255), "The ERP's id for where its purchases arrive."),
)

product = table(
    "product",
    "One row per store and item in the products input, as last read. A value not given is NULL.",
    columns.store(),
    sku(),
    optional("description", String(500), "The item's name."),
    optional("barcode", String(255), "Its barcode."),
    *[optional(f"category_{level}", String(255), f"Category at level {level}.") for level in range(1, 5)],
    required("is_active", Boolean, "The store still lists the item."),
    optional("registered_on", Date, "When it entered the catalogue."),
    optional("price", Double, "Selling price per unit."),
    optional("unit_cost", Double, "Purchase cost per unit."),
    optional("supplier", String(255), "Who supplies it."),
    optional("case_pack", Double, "Units per case."),
    optional("min_order_qty", Double, "Smallest order, in units."),
    optional("lead_time_days", Double, "Days from an order to the shelf."),
    optional("review_days", Double, "Days between orders."),
    optional("service_level", Double, "Wanted chance of not running out, 0 to 1."),
    optional("holding_cost_per_week", Double, "Cost of keeping a unit for a week."),
    optional("lost_sale_cost", Double, "Cost of a unit of unmet demand."),
    optional("min_stock", Double, "The planner's minimum stock."),
    optional("max_stock", Double, "The planner's maximum stock."),
    optional("substitute_sku", SKU, "The item that sells in its place."),
    optional("parent_sku", SKU, "The product of which it is a variant."),
    optional("is_stocked", Boolean, "False for a gift card, fee or service."),
    optional("replaces_sku", SKU, "The item whose demand it takes over."),
    optional("shelf_life_days", Double, "Days for which a unit can be sold after it arrives."),
    optional("buyer", String(255), "Who orders it."),
    optional("unit", String(255), "The unit that its quantities count."),
)

supplier = table(
    "supplier",
    "One row per store and supplier in the suppliers input, as last read.",
    columns.store(),
    key("supplier", String(255), "As the products name it, or a depot's store code."),
    optional("order_weekdays", String(255), "The days on which it takes orders, as written."),
    optional("lead_time_days", Double, "Days from an order to the shelf."),
    optional("min_order_value", Double, "The least that an order may cost."),
    optional("email", String(255), "Where its orders go."),
)

component = table(
    "component",
    "One row per store, six-pack or recipe, and item that it is made of, as last read.",
    columns.store(),
    sku(),
    key("component_sku", SKU, "What selling the item uses."),
    optional("quantity", Double, "How much of it one sale uses."),
)

product_history = table(
    "product_history",
    "One row per change of an item's price or active flag, so that a past day is judged as it stood.",
    columns.store(),
    sku(),
    key("valid_from", Date, "The source's last date when the change was first seen."),
    required("is_active", Boolean, "The store listed the item."),
    optional("price", Double, "Selling price per unit."),
)

input_snapshot = table(
    "input_snapshot",
    "One row per reading of an input that describes only the present.",
    columns.store(),
    key("input", String(32), "`products`, `open_orders`, `suppliers` or `components`."),
    key("as_of", Date, "The source's last date at the time."),
)

open_order = table(
    "open_order",
    "One row per snapshot, item and due date of what was on order.",
    columns.store(),
    key("as_of", Date, "Date of the snapshot."),
    sku(),
    key("due_date", Date, "When the delivery is expected."),
    required("quantity", Double, "Units still to come."),
    optional("order_id", String(255), "The source's numbers of those orders, parted by commas."),
    optional("ordered_on", Date, "When the last of them was placed."),
    optional(
        "is_undated", Boolean, "The source gave no due date, so it is the day after the line was first seen."
    ),
)

later_delivery = table(
    "later_delivery",
    "One row per item that was delivered after the last whole day, and before a run later on the next.",
    columns.store(),
    key("as_of", Date, "That last whole day."),
    sku(),
    required("quantity", Double, "Units delivered. An ERP's `open_order` rows have them too, as due."),
)

promotion = table(
    "promotion",
    "One row per item and offer.",
    columns.store(),
    sku(),
    key("start_date", Date, "First day of the offer."),
    key("end_date", Date, "Last day of the offer."),
)

closed_day = table(
    "closed_day",
    "One row per date on which the source says that the store is closed.",
    columns.store(),
    key("date", Date, "The closed date."),
)

audit = daily_table(
    "audit",
    "One row per item and date on which someone looked at the shelf. Never deleted by a load.",
    required("finding", String(16), "`in_stock`, `partial` or `out_of_stock`."),
)

planner_forecast = daily_table(
    "planner_forecast",
    "One row per item and period that the planner forecast. Never deleted by a load.",
    required("quantity", Double, "Units forecast."),
)
