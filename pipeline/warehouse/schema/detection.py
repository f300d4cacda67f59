"""Fits, models and scores."""

from sqlalchemy import Boolean, Date, DateTime, Double, Integer, String, Table

from pipeline.warehouse.schema.columns import (
    LONG_TEXT,
    TABLE_OPTIONS,
    daily_table,
    key,
    metadata,
    optional,
    required,
    sku,
    store,
    table,
)

distribution_fit = table(
    "distribution_fit",
    "One row per item and refit date: the laws that describe its sales in the year before.",
    store(),
    key("fitted_on", Date, "Refit date. The fit serves from this date to the next."),
    sku(),
    required("daily_distribution", String(8), "`poisson` or `normal`, whichever has the smaller statistic."),
    optional("daily_ks_poisson", Double, "Kolmogorov-Smirnov statistic of daily sales against a Poisson."),
    optional("daily_ks_normal", Double, "The same against a Normal."),
    required("weekly_distribution", String(8), "`poisson` or `normal`, for 7-day sales."),
    optional("weekly_ks_poisson", Double, "Kolmogorov-Smirnov statistic of 7-day sales against a Poisson."),
    optional("weekly_ks_normal", Double, "The same against a Normal."),
)

stockout_score = daily_table(
    "stockout_score",
    "One row per scored item and open date with no sales.",
    optional("p1", Double, "How unlikely a day without sales is on this weekday."),
    optional("p2", Double, "How unlikely the current run of zero-sale days is."),
    optional("p3", Double, "How unusual the last seven days' sales are."),
    optional(
        "p4", Double, "How low the balance is against the eves of earlier entries. NULL with under two."
    ),
    required("fuzzy_risk", Double, "The fuzzy rules' risk from P1-P4, 0 to 1."),
    required("is_fuzzy_alert", Boolean, "The risk is above the fuzzy profile's cut-off."),
    required(
        "statistical_probability", Double, "Chance that the shelf was empty, by the statistical detector."
    ),
    required("probability", Double, "Chance that the shelf was empty, by the detector in use."),
    required("is_alert", Boolean, "The detector in use raised an alert."),
)

partial_score = daily_table(
    "partial_score",
    "One row per scored item and open date with sales.",
    required("expected_qty", Double, "Units that a full shelf would have sold."),
    optional(
        "mean_limit_qty", Double, "Mean daily sales less two deviations. NULL with under a week of history."
    ),
    optional("median_limit_qty", Double, "Median daily sales less 2 x 1.4826 median absolute deviations."),
    required(
        "probability",
        Double,
        "Chance that the shelf was empty for part of the day. With times: for half of it, or into the next.",
    ),
    required("is_alert", Boolean, "The probability and the item's volume are high enough for an alert."),
    optional("empty_hours", Double, "Trading hours expected to have been empty. NULL without times."),
    optional(
        "empty_since",
        DateTime,
        "Local time at which the likeliest empty stretch began, to the hour. NULL with under one empty hour.",
    ),
    optional("empty_at_close", Double, "Chance that it was empty at closing. NULL without times."),
)

detector_model = Table(
    "detector_model",
    metadata,
    key("fitted_on", Date, "Refit date. The model learned from earlier days, and serves until the next."),
    key(
        "task",
        String(8),
        "`ledger`: zero-sale days with hindsight labels. `sales`: other ones. `partial`, or `hourly`.",
    ),
    key("fingerprint", String(32), "Changes whenever the data that it was fitted on does."),
    required("is_current", Boolean, "False once late data has led to a new fit for the same date."),
    optional(
        "model_version", String(64), "As on its alerts. NULL if the statistical detector is used instead."
    ),
    required("training_rows", Integer, "Item-days that it learned from."),
    required("audited_rows", Integer, "Those of them with an audit or feedback."),
    optional(
        "held_out_loss", Double, "Log loss on the newest fifth of them. NULL if they were too few to try."
    ),
    optional("fallback_loss", Double, "The statistical detector's on the same rows, which it has to beat."),
    optional("lowest_odds", Double, "Statistical log-odds below which it has seen nothing and is not used."),
    optional("trees", LONG_TEXT, "The model, in LightGBM's text format."),
    comment="One row per refit of a learned detector, with the result of its trial.",
    **TABLE_OPTIONS,
)
