"""Add each item's status, and the two product columns that bear on it."""

import sqlalchemy as sa

from pipeline.warehouse.migrations.operations import add_column, create_table, describe_anew

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    add_column(
        "product", sa.Column("is_stocked", sa.Boolean, comment="False for a gift card, fee or service.")
    )
    add_column(
        "product", sa.Column("replaces_sku", sa.String(128), comment="The item whose demand it takes over.")
    )
    create_table(
        "item_status",
        "One row per change of an item's status. It holds until the item's next row.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column("since", sa.Date, primary_key=True, comment="The first scored day on which it held."),
        sa.Column(
            "status",
            sa.String(16),
            nullable=False,
            comment="`selling`, `new`, `rare`, `off_season`, `gone_quiet`, `replaced`, `discontinued` or "
            "`not_stocked`.",
        ),
        sa.Column("basis", sa.String(24), nullable=False, comment="What it rests on, such as `own_season`."),
        sa.Column("reason", sa.String(500), nullable=False, comment="The same in words."),
        sa.Column("successor_sku", sa.String(128), comment="For a replaced item, the code that took over."),
        sa.Column("back_on", sa.Date, comment="For an item out of season, about when it is due back."),
    )
    describe_anew(
        "feedback",
        "outcome",
        sa.String(16),
        "`confirmed`, `shelf_full`, `snoozed` or `cleared`; or a status: `discontinued`, `in_range`,"
        " `off_season` or `not_stocked`.",
    )
    describe_anew(
        "demand_forecast",
        "basis",
        sa.String(24),
        "Whose history it rests on: `own`, `predecessor`, `reference_stores`, `other_stores`, `substitute`,"
        " `substitute_elsewhere`, `parent` or `planner`; or why it is zero: `none`, `inactive` or `status`.",
    )
