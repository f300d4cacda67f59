"""Create the detection tables."""

from sqlalchemy import Boolean, Date, Double, String

from pipeline.warehouse.migrations.operations import create_index, create_table
from pipeline.warehouse.schema.columns import key, optional, required

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    create_table(
        "distribution_fit",
        "One row per item and refit date: the laws that describe its sales in the year before.",
        key("store", String(64), "Store code, case-sensitive."),
        key("fitted_on", Date, "Refit date. The fit serves from this date to the next."),
        key("sku", String(128), "Item code, case-sensitive."),
        required(
            "daily_distribution", String(8), "`poisson` or `normal`, whichever has the smaller statistic."
        ),
        optional(
            "daily_ks_poisson", Double, "Kolmogorov-Smirnov statistic of daily sales against a Poisson."
        ),
        optional("daily_ks_normal", Double, "The same against a Normal."),
        required("weekly_distribution", String(8), "`poisson` or `normal`, for 7-day sales."),
        optional(
            "weekly_ks_poisson", Double, "Kolmogorov-Smirnov statistic of 7-day sales against a Poisson."
        ),
        optional("weekly_ks_normal", Double, "The same against a Normal."),
    )
    create_table(
        "stockout_score",
        "One row per scored item and open date with no sales.",
        key("store", String(64), "Store code, case-sensitive."),
        key("sku", String(128), "Item code, case-sensitive."),
        key("date", Date, "Business date."),
        optional("p1", Double, "How unlikely a day without sales is on this weekday."),
        optional("p2", Double, "How unlikely the current run of zero-sale days is."),
        optional("p3", Double, "How unusual the last seven days' sales are."),
        optional(
            "p4", Double, "How low the balance is against the eves of earlier entries. NULL with under two."
        ),
        required("fuzzy_risk", Double, "The fuzzy rules' risk from P1-P4, 0 to 1."),
        required("is_fuzzy_alert", Boolean, "The risk is above the fuzzy profile's cut-off."),
        required("probability", Double, "Chance that the shelf was empty, by the detector in use."),
        required("is_alert", Boolean, "The detector in use raised an alert."),
    )
    create_index("ix_stockout_score_date", "stockout_score", "date", "store")
