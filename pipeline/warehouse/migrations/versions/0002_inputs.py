"""Create the inputs tables."""

from sqlalchemy import BigInteger, Boolean, Date, Double, String

from pipeline.warehouse.migrations.operations import create_index, create_table
from pipeline.warehouse.schema.columns import LONG_BLOB, key, optional, required

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    create_table(
        "packed_month",
        "Internal. A store's month of an input in one value: years of history are read in a second.",
        key("store", String(64), "Store code, case-sensitive."),
        key("input", String(32), "What the rows are, such as `movements` or `stock`."),
        key("month", Date, "First day of the month."),
        required("fingerprint", BigInteger, "Changes whenever the rows do."),
        required("data", LONG_BLOB, "The rows, as Parquet."),
        with_rowid=True,
    )
    create_table(
        "item",
        "One row per item that a store's ledger has named.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        optional("first_date", Date, "Date of its first movement. NULL if its rows are all zero or deleted."),
        optional("restate_from", Date, "Internal. Its published rows from this date on await rebuilding."),
    )
    create_table(
        "store",
        "One row per store in the stores input.",
        key("store", String(64), "Store code, case-sensitive."),
        optional("name", String(255), "The store's name."),
        optional("cluster", String(255), "Group of similar stores."),
        optional("is_reference", Boolean, "New stores of the cluster borrow its demand."),
        optional("revenue_band", String(255), "Size class."),
    )
    create_table(
        "product",
        "One row per store and item in the products input, as last read. A value not given is NULL.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        optional("description", String(500), "The item's name."),
        optional("barcode", String(255), "Its barcode."),
        optional("category_1", String(255), "Category at level 1."),
        optional("category_2", String(255), "Category at level 2."),
        optional("category_3", String(255), "Category at level 3."),
        optional("category_4", String(255), "Category at level 4."),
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
        optional("substitute_sku", String(128), "The item that sells in its place."),
        optional("parent_sku", String(128), "The product of which it is a variant."),
    )
    create_table(
        "product_history",
        "One row per change of an item's price or active flag, so that a past day is judged as it stood.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("valid_from", Date, "The source's last date when the change was first seen."),
        required("is_active", Boolean, "The store listed the item."),
        optional("price", Double, "Selling price per unit."),
    )
    create_table(
        "input_snapshot",
        "One row per reading of an input that describes only the present.",
        key("store", String(64), "Store code, case-sensitive."),
        key("input", String(32), "`products` or `open_orders`."),
        key("as_of", Date, "The source's last date at the time."),
    )
    create_table(
        "open_order",
        "One row per snapshot, item and due date of what was on order.",
        key("store", String(64), "Store code, case-sensitive."),
        key("as_of", Date, "Date of the snapshot."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("due_date", Date, "When the delivery is expected."),
        required("quantity", Double, "Units still to come."),
    )
    create_table(
        "promotion",
        "One row per item and offer.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("start_date", Date, "First day of the offer."),
        key("end_date", Date, "Last day of the offer."),
    )
    create_table(
        "closed_day",
        "One row per date on which the source says that the store is closed.",
        key("store", String(64), "Store code, case-sensitive."),
        key("date", Date, "The closed date."),
    )
    create_table(
        "audit",
        "One row per item and date on which someone looked at the shelf. Never deleted by a load.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("finding", String(16), "`in_stock`, `partial` or `out_of_stock`."),
    )
    create_index("ix_audit_date", "audit", "date", "store")
    create_table(
        "planner_forecast",
        "One row per item and period that the planner forecast. Never deleted by a load.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("quantity", Double, "Units forecast."),
    )
    create_index("ix_planner_forecast_date", "planner_forecast", "date", "store")
