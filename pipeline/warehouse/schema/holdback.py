"""The record of the trial that holds some stockouts back from the lists."""

from sqlalchemy import Boolean, Date, Double, Index, String

from pipeline.warehouse.schema.columns import daily_table, optional, required

holdback_draw = daily_table(
    "holdback_draw",
    "One row per stockout that was drawn to be shown or held back, on the date of its alert. No run draws"
    " it again.",
    required("is_held", Boolean, "The item is kept off the lists from the date to the day before `ends_on`."),
    required("share", Double, "The chance that it had of being held back."),
    required("ends_on", Date, "Last day whose sales are compared. That day's list may show the item again."),
    optional(
        "seen_on",
        Date,
        "Its first list that was current when published, if any. Sales count from the next day.",
    ),
    required("first_date", Date, "The stockout's first day, as in the alert when it was drawn."),
    required("kind", String(8), "That alert's `kind`."),
    required("probability", Double, "Its `probability`."),
    optional("expected_qty", Double, "Its `expected_qty`."),
    optional("price", Double, "Its `price`, at which the window's sales are valued."),
    Index("ix_holdback_draw_ends_on", "store", "ends_on"),
)
