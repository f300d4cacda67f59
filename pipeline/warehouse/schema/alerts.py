"""Alerts as published, and those that were taken back."""

from sqlalchemy import Column, Date, DateTime, Double, String

from pipeline.warehouse.schema.columns import daily_table, optional, required


def _alert_columns() -> list[Column]:
    return [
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
    ]


stockout_alert = daily_table("stockout_alert", "One row per item and date with an alert.", *_alert_columns())

withdrawn_alert = daily_table(
    "withdrawn_alert",
    "One row per alert that was published and then removed when its day was scored again.",
    *_alert_columns(),
    required("withdrawn_at", DateTime, "When it was removed, in UTC."),
    required("run_id", String(250), "The run that removed it."),
)
