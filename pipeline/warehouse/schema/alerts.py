"""Alerts as published or taken back, standing findings, items' statuses, and what people said of them."""

from sqlalchemy import Boolean, Column, Date, DateTime, Double, Index, Integer, SmallInteger, String

from pipeline.warehouse.schema.columns import SKU, daily_table, key, optional, required, sku, store, table


def _alert_columns() -> list[Column]:
    return [
        required("kind", String(8), "`total` on a day without sales, `partial` on a day with too few."),
        required("probability", Double, "Chance that the shelf was empty."),
        required("first_date", Date, "First day of the run of zero-sale days; for a partial, the date."),
        required(
            "cause",
            String(20),
            "`not_ordered`, `awaiting_delivery`, `phantom_stock`, `not_shelved`, `not_refilled`,"
            " `supplier` or `unknown`.",
        ),
        optional("expected_qty", Double, "Units that a full shelf would have sold that day."),
        optional("lost_qty", Double, "Units lost that day, weighted by the probability."),
        optional("lost_value", Double, "Their value. NULL where no price is known."),
        optional("price", Double, "Selling price per unit as known that day: last paid, else listed."),
        required("weekday", SmallInteger, "0 for Monday to 6 for Sunday."),
        required("sales_qty", Double, "Units sold that day."),
        required("zero_days", Integer, "Open days without a sale, from `first_date` to the date."),
        optional("last_entry_date", Date, "Date of the item's last entry. NULL if none in two years."),
        optional("last_entry_qty", Double, "Units in that entry."),
        optional("sold_since_qty", Double, "Units sold from that date on."),
        optional("on_hand_qty", Double, "Book stock at the end of the day. NULL without a recent figure."),
        optional("on_order_qty", Double, "Units on order. NULL without a recent snapshot of open orders."),
        optional("due_date", Date, "When the earliest of those orders is or was due."),
        optional("other_stores", Integer, "Other stores that were open and carry the item."),
        optional("other_stores_out", Integer, "How many of them are likely to be out too."),
        required(
            "detector", String(16), "`learned`, `statistical`, `fuzzy`, `mean_limit` or `median_limit`."
        ),
        optional("model_version", String(64), "The model or profile that scored the day."),
        required("published_at", DateTime, "When the alert was first published, in UTC."),
        optional(
            "empty_since",
            DateTime,
            "Local time at which the likeliest empty stretch began, to the hour. NULL if none is known.",
        ),
        optional("empty_until", DateTime, "When it sold again. NULL if not that day."),
        optional("missed_qty", Double, "Units that it usually sells in that stretch."),
        optional("at_risk_qty", Double, "Units that the next day stands to lose. NULL without times."),
        optional("is_recurring", Boolean, "A standing finding covers it. NULL without times."),
    ]


stockout_alert = daily_table(
    "stockout_alert",
    "One row per item and date with an alert.",
    *_alert_columns(),
    # MariaDB cannot use a range of dates from an outer query, and would read the item's whole history.
    Index("ix_stockout_alert_episode", "store", "sku", "first_date"),
)

withdrawn_alert = daily_table(
    "withdrawn_alert",
    "One row per alert that was published and then removed when its day was scored again.",
    *_alert_columns(),
    required("withdrawn_at", DateTime, "When it was removed, in UTC."),
    required("run_id", String(250), "The run that removed it."),
)

standing_finding = daily_table(
    "standing_finding",
    "One row per item and scored date on which its shelf is known to run out again and again.",
    optional("weekdays", String(27), "Such as `Fri,Sat`. NULL if it runs out on most days."),
    required("runs_out_hour", SmallInteger, "It is usually empty by this hour."),
    required("refill_hour", SmallInteger, "A refill by this hour would mostly be in time."),
    required("days_out", SmallInteger, "Such days on which it lately ran out."),
    required("days_seen", SmallInteger, "Such days on which it sold."),
    required("remedy", String(16), "`refill`, `more_stock` or `either`."),
    required("weekly_lost_qty", Double, "Units that this loses a week."),
    optional("weekly_lost_value", Double, "Their value. NULL where no price is known."),
)

item_status = table(
    "item_status",
    "One row per change of an item's status. It holds until the item's next row.",
    store(),
    sku(),
    key("since", Date, "The first scored day on which it held."),
    required(
        "status",
        String(16),
        "`selling`, `new`, `rare`, `off_season`, `gone_quiet`, `replaced`, `discontinued` or `not_stocked`.",
    ),
    required("basis", String(24), "What it rests on, such as `own_season`."),
    required("reason", String(500), "The same in words."),
    optional("successor_sku", SKU, "For a replaced item, the code that took over."),
    optional("back_on", Date, "For an item out of season, about when it is due back."),
)

feedback = daily_table(
    "feedback",
    "One row per outcome recorded for an item on a day's worklist. Rows are never changed or deleted.",
    key("revision", Integer, "Counts the outcomes recorded for the item and date. The highest stands."),
    required(
        "outcome",
        String(16),
        "`refilled`, `counted`, `ordered`, `confirmed`, `shelf_full`, `snoozed` or `cleared`; or a status:"
        " `discontinued`, `in_range`, `off_season` or `not_stocked`.",
    ),
    optional("finding", String(16), "What it says of the shelf, in the terms of `audit.finding`."),
    optional("quiet_until", Date, "The item is back on the worklist of this date, if still out."),
    optional("note", String(500), "The person's own words."),
    required("recorded_by", String(255), "Their login."),
    required("recorded_at", DateTime, "When, in UTC."),
    optional("quantity", Double, "Units counted or ordered. An order of 0 takes back the one before it."),
    optional("due_date", Date, "When what was ordered is expected."),
    optional("listed_qty", Double, "Internal. What the source listed as open for the item at the order."),
)

sent_email = table(
    "sent_email",
    "One row per store, date and recipient of the morning e-mail, so that a retry sends nothing twice.",
    store(),
    key("date", Date, "Date of the worklist."),
    key("recipient", String(255), "The address."),
    required("sent_at", DateTime, "When it was handed to the mail server, in UTC."),
)
