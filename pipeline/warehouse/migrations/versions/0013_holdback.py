"""Add the record of which stockouts were shown and which were held back."""

import sqlalchemy as sa

from pipeline.warehouse.migrations.operations import create_index, create_table

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    create_table(
        "holdback_draw",
        "One row per stockout that was drawn to be shown or held back, on the date of its alert. No run draws"
        " it again.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column("date", sa.Date, primary_key=True, comment="Business date."),
        sa.Column(
            "is_held",
            sa.Boolean,
            nullable=False,
            comment="The item is kept off the lists from the date to the day before `ends_on`.",
        ),
        sa.Column("share", sa.Double, nullable=False, comment="The chance that it had of being held back."),
        sa.Column(
            "ends_on",
            sa.Date,
            nullable=False,
            comment="Last day whose sales are compared. That day's list may show the item again.",
        ),
        sa.Column(
            "seen_on",
            sa.Date,
            comment="Its first list that was current when published, if any. Sales count from the next day.",
        ),
        sa.Column(
            "first_date",
            sa.Date,
            nullable=False,
            comment="The stockout's first day, as in the alert when it was drawn.",
        ),
        sa.Column("kind", sa.String(8), nullable=False, comment="That alert's `kind`."),
        sa.Column("probability", sa.Double, nullable=False, comment="Its `probability`."),
        sa.Column("expected_qty", sa.Double, comment="Its `expected_qty`."),
        sa.Column("price", sa.Double, comment="Its `price`, at which the window's sales are valued."),
    )
    create_index("ix_holdback_draw_date", "holdback_draw", "date", "store")
    create_index("ix_holdback_draw_ends_on", "holdback_draw", "store", "ends_on")
