"""Create the alerts tables."""

from sqlalchemy import Date, DateTime, Double, String

from pipeline.warehouse.migrations.operations import create_index, create_table
from pipeline.warehouse.schema.columns import key, optional, required

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    create_table(
        "stockout_alert",
        "One row per item and date with an alert.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("kind", String(8), "`total` on a day without sales, `partial` on a day with too few."),
        required("probability", Double, "Chance that the shelf was empty."),
        required("first_date", Date, "First day of the run of zero-sale days."),
        required("cause", String(20), "The likeliest cause."),
        optional("expected_qty", Double, "Units that a full shelf would have sold that day."),
        optional("lost_qty", Double, "Units lost that day, weighted by the probability."),
        optional("lost_value", Double, "Their value. NULL where no price is known."),
        required("detector", String(16), "`fuzzy`, `statistical` or `learned`."),
        optional("model_version", String(64), "The model or profile that scored the day."),
        required("published_at", DateTime, "When the alert was first published, in UTC."),
    )
    create_index("ix_stockout_alert_date", "stockout_alert", "date", "store")
    create_table(
        "withdrawn_alert",
        "One row per alert that was published and then removed when its day was scored again.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        required("kind", String(8), "`total` on a day without sales, `partial` on a day with too few."),
        required("probability", Double, "Chance that the shelf was empty."),
        required("first_date", Date, "First day of the run of zero-sale days."),
        required("cause", String(20), "The likeliest cause."),
        optional("expected_qty", Double, "Units that a full shelf would have sold that day."),
        optional("lost_qty", Double, "Units lost that day, weighted by the probability."),
        optional("lost_value", Double, "Their value. NULL where no price is known."),
        required("detector", String(16), "`fuzzy`, `statistical` or `learned`."),
        optional("model_version", String(64), "The model or profile that scored the day."),
        required("published_at", DateTime, "When the alert was first published, in UTC."),
        required("withdrawn_at", DateTime, "When it was removed, in UTC."),
        required("run_id", String(250), "The run that removed it."),
    )
    create_index("ix_withdrawn_alert_date", "withdrawn_alert", "date", "store")
