"""Add what the hours of sale tell: a day's empty hours, an alert's silence, and standing findings."""

import sqlalchemy as sa

from pipeline.warehouse.migrations.operations import add_column, create_index, create_table, describe_anew

revision = "0010"
down_revision = "0009"

_SINCE = "Local time at which the likeliest empty stretch began, to the hour."


def upgrade() -> None:
    for column in (
        sa.Column(
            "empty_hours", sa.Double, comment="Trading hours expected to have been empty. NULL without times."
        ),
        sa.Column("empty_since", sa.DateTime, comment=f"{_SINCE} NULL with under one empty hour."),
        sa.Column(
            "empty_at_close", sa.Double, comment="Chance that it was empty at closing. NULL without times."
        ),
    ):
        add_column("partial_score", column)
    for table in ("stockout_alert", "withdrawn_alert"):
        for column in (
            sa.Column("empty_since", sa.DateTime, comment=f"{_SINCE} NULL if none is known."),
            sa.Column("empty_until", sa.DateTime, comment="When it sold again. NULL if not that day."),
            sa.Column("missed_qty", sa.Double, comment="Units that it usually sells in that stretch."),
            sa.Column(
                "at_risk_qty",
                sa.Double,
                comment="Units that the next day stands to lose. NULL without times.",
            ),
            sa.Column(
                "is_recurring", sa.Boolean, comment="A standing finding covers it. NULL without times."
            ),
        ):
            add_column(table, column)
        describe_anew(
            table,
            "cause",
            sa.String(20),
            "`not_ordered`, `awaiting_delivery`, `phantom_stock`, `not_shelved`, `not_refilled`,"
            " `supplier` or `unknown`.",
        )
    create_table(
        "standing_finding",
        "One row per item and scored date on which its shelf is known to run out again and again.",
        sa.Column("store", sa.String(64), primary_key=True, comment="Store code, case-sensitive."),
        sa.Column("sku", sa.String(128), primary_key=True, comment="Item code, case-sensitive."),
        sa.Column("date", sa.Date, primary_key=True, comment="Business date."),
        sa.Column("weekdays", sa.String(27), comment="Such as `Fri,Sat`. NULL if it runs out on most days."),
        sa.Column(
            "runs_out_hour", sa.SmallInteger, nullable=False, comment="It is usually empty by this hour."
        ),
        sa.Column(
            "refill_hour",
            sa.SmallInteger,
            nullable=False,
            comment="A refill by this hour would mostly be in time.",
        ),
        sa.Column(
            "days_out", sa.SmallInteger, nullable=False, comment="Such days on which it lately ran out."
        ),
        sa.Column("days_seen", sa.SmallInteger, nullable=False, comment="Such days on which it sold."),
        sa.Column("remedy", sa.String(16), nullable=False, comment="`refill`, `more_stock` or `either`."),
        sa.Column("weekly_lost_qty", sa.Double, nullable=False, comment="Units that this loses a week."),
        sa.Column("weekly_lost_value", sa.Double, comment="Their value. NULL where no price is known."),
    )
    create_index("ix_standing_finding_date", "standing_finding", "date", "store")
    describe_anew(
        "partial_score",
        "probability",
        sa.Double(),
        "Chance that the shelf was empty for part of the day. With times: for half of it, or into the next.",
    )
    describe_anew(
        "detector_model",
        "task",
        sa.String(8),
        "`ledger`: zero-sale days with hindsight labels. `sales`: other ones. `partial`, or `hourly`.",
    )
