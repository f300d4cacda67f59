"""Create the movement tables."""

from sqlalchemy import Boolean, Date, Double, Integer, SmallInteger, String

from pipeline.warehouse.migrations.operations import create_index, create_table
from pipeline.warehouse.schema.columns import key, optional, required

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    create_table(
        "daily_movement",
        "One row per item and date with any movement. Reversals are netted.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("sales_qty", Double, "Units sold, before customers' returns."),
        required("sales_value", Double, "Takings from those sales; 0 if the source gives no value."),
        required("tickets", Double, "Tickets with a sale of the item; 0 if the source gives none."),
        required("entries_qty", Double, "Purchases, transfers in and bonuses."),
        required(
            "exits_qty",
            Double,
            "Sales less customers' returns, plus returns to suppliers, internal use and transfers out.",
        ),
        required("is_promo", Boolean, "The ledger or the promotions input puts the item on offer that day."),
        required("sale_return_qty", Double, "Units that customers returned."),
        required("purchase_qty", Double, "Units received from suppliers."),
        required("purchase_return_qty", Double, "Units returned to suppliers."),
        required("transfer_in_qty", Double, "Units received from another store or the depot."),
        required("transfer_out_qty", Double, "Units sent to another store or the depot."),
        required("bonus_qty", Double, "Free goods received."),
        required("internal_use_qty", Double, "Units that the store used itself."),
        required("adjustment_qty", Double, "Counts and losses, signed. In neither entries nor exits."),
    )
    create_index("ix_daily_movement_date", "daily_movement", "date", "store")
    create_table(
        "last_entry_balance",
        "One row per item and calendar date from its first movement: what is left of its last entry.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("weekday", SmallInteger, "0 for Monday to 6 for Sunday."),
        required("entries_qty", Double, "Purchases, transfers in and bonuses."),
        required(
            "exits_qty",
            Double,
            "Sales less customers' returns, plus returns to suppliers, internal use and transfers out.",
        ),
        optional(
            "balance_qty", Double, "The last entry less exits since; may be negative. NULL before any entry."
        ),
    )
    create_index("ix_last_entry_balance_date", "last_entry_balance", "date", "store")
    create_table(
        "sales_7d",
        "One row per item and calendar date from its first movement: the week that ends on that date.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("sales_qty", Double, "Units sold on the date and the six days before."),
        required("is_promo", Boolean, "The item was on offer on any of those days."),
    )
    create_index("ix_sales_7d_date", "sales_7d", "date", "store")
    create_table(
        "replenishment_interval",
        "One row per item: how often it is delivered.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        optional("mean_days", Double, "Mean days between entries. NULL with fewer than two."),
        required("entry_days", Integer, "Days with an entry."),
        optional("last_entry_date", Date, "Date of the last entry."),
        required("as_of", Date, "Last date of the history behind the row."),
    )
    create_table(
        "stockout_label",
        "One row per item and open zero-sale date that a later sale or entry has settled. Empty for a "
        "store that has never had an entry.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required(
            "is_stockout",
            Boolean,
            "Sales resumed only with an entry, or one came that day or the day before.",
        ),
        required("settled_on", Date, "Date of the first later sale or entry."),
    )
    create_index("ix_stockout_label_date", "stockout_label", "date", "store")
