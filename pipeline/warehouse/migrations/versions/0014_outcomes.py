"""Add the figures of the outcomes `counted` and `ordered`."""

import sqlalchemy as sa

from pipeline.warehouse.migrations.operations import add_column, describe_anew

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    for name, kind, comment in (
        ("quantity", sa.Double, "Units counted or ordered. An order of 0 takes back the one before it."),
        ("due_date", sa.Date, "When what was ordered is expected."),
        ("listed_qty", sa.Double, "Internal. What the source listed as open for the item at the order."),
    ):
        add_column("feedback", sa.Column(name, kind, comment=comment))
    describe_anew(
        "feedback",
        "outcome",
        sa.String(16),
        "`refilled`, `counted`, `ordered`, `confirmed`, `shelf_full`, `snoozed` or `cleared`; or a status:"
        " `discontinued`, `in_range`, `off_season` or `not_stocked`.",
    )
    describe_anew(
        "order_suggestion",
        "stock_basis",
        sa.String(8),
        "`book`; `ledger`, an estimate; or a `count` or `alert` that overruled it.",
    )
