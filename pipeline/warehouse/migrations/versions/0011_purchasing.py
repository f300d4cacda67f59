"""Add suppliers' terms, depots and components, what they do to a suggestion, and approved orders."""

import sqlalchemy as sa

from pipeline.warehouse.migrations.operations import add_column, create_index, create_table, describe_anew

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    add_column("store", sa.Column("supplied_by", sa.String(64), comment="The depot that supplies it."))
    for column in (
        sa.Column(
            "shelf_life_days", sa.Double, comment="Days for which a unit can be sold after it arrives."
        ),
        sa.Column("buyer", sa.String(255), comment="Who orders it."),
        sa.Column("unit", sa.String(255), comment="The unit that its quantities count."),
    ):
        add_column("product", column)
    for column in (
        sa.Column(
            "order_id", sa.String(255), comment="The source's numbers of those orders, parted by commas."
        ),
        sa.Column("ordered_on", sa.Date, comment="When the last of them was placed."),
        sa.Column(
            "is_undated",
            sa.Boolean,
            comment="The source gave no due date, so it is the day after the line was first seen.",
        ),
    ):
        add_column("open_order", column)
    for column in (
        sa.Column("next_order_date", sa.Date, comment="The supplier's next order day after `order_date`."),
        sa.Column(
            "is_order_day",
            sa.Boolean,
            comment="The supplier takes orders on `order_date`, as far as is known.",
        ),
        sa.Column(
            "order_weekdays",
            sa.Integer,
            comment="A bit for each order day, Monday's the lowest. 0 if none is known.",
        ),
        sa.Column(
            "wanted_qty",
            sa.Double,
            comment="The order before order days, the minimum value and a depot's shortage.",
        ),
        sa.Column("asked_qty", sa.Double, comment="The order before a depot's shortage."),
        sa.Column(
            "shaped_by",
            sa.String(16),
            comment="The last rule that changed the policy's order: `max_stock`, `shelf_life`,"
            " `order_day`, `minimum`, `below_minimum`, `components` or `approved`.",
        ),
        sa.Column(
            "largest_delivery_qty",
            sa.Double,
            comment="The most that the shelf's size and life allow, if they bind.",
        ),
        sa.Column(
            "expiring_qty",
            sa.Double,
            comment="Stock that should pass its date unsold, and is not counted on.",
        ),
        sa.Column("min_order_value", sa.Double, comment="The supplier's minimum for a whole order."),
        sa.Column(
            "lead_time_sd_days", sa.Double, comment="The spread of the lead time, as learned. 0 until it is."
        ),
        sa.Column(
            "learned_terms",
            sa.String(100),
            comment="The terms that were learned from history, separated by spaces.",
        ),
        sa.Column("is_from_depot", sa.Boolean, comment="The supplier is the store's depot."),
        sa.Column("price", sa.Double, comment="The selling price used."),
    ):
        add_column("order_suggestion", column)
    describe_anew(
        "order_suggestion", "policy", sa.String(16), "`service_level`, `min_max`, `cost` or `budget`."
    )
    describe_anew(
        "input_snapshot", "input", sa.String(32), "`products`, `open_orders`, `suppliers` or `components`."
    )
    create_table(
        "supplier",
        "One row per store and supplier in the suppliers input, as last read.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column(
            "supplier",
            sa.String(255),
            primary_key=True,
            comment="As the products name it, or a depot's store code.",
        ),
        sa.Column("order_weekdays", sa.String(255), comment="The days on which it takes orders, as written."),
        sa.Column("lead_time_days", sa.Double, comment="Days from an order to the shelf."),
        sa.Column("min_order_value", sa.Double, comment="The least that an order may cost."),
        sa.Column("email", sa.String(255), comment="Where its orders go."),
    )
    create_table(
        "component",
        "One row per store, six-pack or recipe, and item that it is made of, as last read.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column("component_sku", sa.String(128), primary_key=True, comment="What selling the item uses."),
        sa.Column("quantity", sa.Double, comment="How much of it one sale uses."),
    )
    create_table(
        "later_delivery",
        "One row per item that was delivered after the last whole day, and before a run later on the next.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("as_of", sa.Date, primary_key=True, comment="That last whole day."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column(
            "quantity",
            sa.Double,
            nullable=False,
            comment="Units delivered. An ERP's `open_order` rows have them too, as due.",
        ),
    )
    create_table(
        "stock_curve",
        "One row per store, plan and price of money: what a budget for stock would buy.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("made_on", sa.Date, primary_key=True, comment="The last date of the data used."),
        sa.Column(
            "holding_rate",
            sa.Double,
            primary_key=True,
            comment="What a unit of money must earn in a week to be kept in stock.",
        ),
        sa.Column(
            "capital_value",
            sa.Double,
            nullable=False,
            comment="The stock to be expected at that rate, at cost, over the next eight weeks.",
        ),
        sa.Column(
            "lost_margin", sa.Double, nullable=False, comment="Margin lost in a week to ordering too little."
        ),
        sa.Column("lost_value", sa.Double, nullable=False, comment="The same in sales."),
    )
    create_table(
        "stale_order",
        "One row per item and due date that the source lists as open, and the last plan did not count.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column("due_date", sa.Date, primary_key=True, comment="When it was due."),
        sa.Column("as_of", sa.Date, nullable=False, comment="The last date of the data behind that plan."),
        sa.Column("order_id", sa.String(255), comment="The source's numbers of those orders."),
        sa.Column("supplier", sa.String(255), comment="Who supplies the item."),
        sa.Column("quantity", sa.Double, nullable=False, comment="Units listed and not counted."),
        sa.Column(
            "reason",
            sa.String(16),
            nullable=False,
            comment="`overdue`, or `delivered` for an approved order whose goods have come.",
        ),
    )
    create_table(
        "supplier_record",
        "One row per store and supplier: how it delivered in the 91 days before the store's last plan.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column(
            "supplier",
            sa.String(255),
            primary_key=True,
            comment="The supplier or depot. Blank for the items that name none.",
        ),
        sa.Column("as_of", sa.Date, nullable=False, comment="The last date of the data behind that plan."),
        sa.Column("due_lines", sa.Integer, nullable=False, comment="Order lines that fell due."),
        sa.Column(
            "on_time_lines",
            sa.Integer,
            nullable=False,
            comment="Those whose first goods came by the due date.",
        ),
        sa.Column("full_lines", sa.Integer, nullable=False, comment="Those that have come in full."),
        sa.Column("lead_time_days", sa.Double, comment="The median of the days from order to first goods."),
        sa.Column("lead_time_sd_days", sa.Double, comment="Their standard deviation."),
        sa.Column(
            "stockout_days",
            sa.Integer,
            nullable=False,
            comment="Alerts with its items out across the chain, or an order overdue.",
        ),
        sa.Column(
            "lost_value", sa.Double, comment="The sales that those lost. NULL where no price is known."
        ),
    )
    create_table(
        "purchase_order",
        "One row per order that a buyer approved. People entered these: no run changes them.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column(
            "order_id",
            sa.String(80),
            primary_key=True,
            comment="Its number: the store, the order's date and a count.",
        ),
        sa.Column(
            "supplier", sa.String(255), comment="The supplier or depot. NULL for the items that name none."
        ),
        sa.Column(
            "is_from_depot",
            sa.Boolean,
            nullable=False,
            comment="It is a transfer from the store's depot, and no purchase.",
        ),
        sa.Column(
            "made_on", sa.Date, nullable=False, comment="The last date of the data behind its suggestions."
        ),
        sa.Column("order_date", sa.Date, nullable=False, comment="The day for which it was suggested."),
        sa.Column(
            "approved_by", sa.String(255), nullable=False, comment="The login or name of who approved it."
        ),
        sa.Column("approved_at", sa.DateTime, nullable=False, comment="When, in UTC."),
        sa.Column(
            "cancelled_by", sa.String(255), comment="Who cancelled it. A cancelled order counts for nothing."
        ),
        sa.Column("cancelled_at", sa.DateTime, comment="When, in UTC."),
    )
    create_table(
        "purchase_order_line",
        "One row per item that an approved order has, or that was suggested for it and struck out.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("order_id", sa.String(80), primary_key=True, comment="The order's number."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column("suggested_qty", sa.Double, nullable=False, comment="Units suggested."),
        sa.Column("approved_qty", sa.Double, nullable=False, comment="Units approved."),
        sa.Column("case_pack", sa.Double, nullable=False, comment="Units per case."),
        sa.Column("unit_cost", sa.Double, comment="The product's cost, where it had one."),
        sa.Column("due_date", sa.Date, nullable=False, comment="When it was expected."),
        sa.Column(
            "listed_qty",
            sa.Double,
            nullable=False,
            comment="Internal. What the source listed as open for the item at the approval.",
        ),
    )
    create_table(
        "stock_budget",
        "One row per time that a buyer named the chain's budget for stock. The last one holds.",
        sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False, comment="Counts from 1."),
        sa.Column(
            "capital_value", sa.Double, comment="The money to keep in stock, at cost. NULL lifts the budget."
        ),
        sa.Column("named_by", sa.String(255), nullable=False, comment="The login or name of who named it."),
        sa.Column("named_at", sa.DateTime, nullable=False, comment="When, in UTC."),
    )
    create_index("ix_purchase_order_order_date", "purchase_order", "order_date", "store")
