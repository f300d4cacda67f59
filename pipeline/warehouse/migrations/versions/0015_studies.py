"""Add the residual tests at each horizon, and name the two published limits among the detectors."""

from sqlalchemy import Double, Integer, String

from pipeline.warehouse.migrations.operations import create_table, describe_anew
from pipeline.warehouse.schema.columns import key, required

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    create_table(
        "backtest_horizon_residual",
        "One row per method, demand pattern and horizon in the last backtest: tests of errors, at the 5% "
        "level.",
        key("method", String(32), "The forecast method."),
        key("pattern", String(16), "The series' demand pattern at the first origin, or `all`."),
        key("horizon", Integer, "The errors are those of forecasts made exactly this many periods ahead."),
        required("series", Integer, "Series tested."),
        required("biased_share", Double, "Share whose mean error is not zero, by Student's t."),
        required("non_normal_share", Double, "Share whose errors are not normal, by Shapiro-Wilk."),
        required("autocorrelated_share", Double, "Share whose errors are autocorrelated, by Ljung-Box."),
    )
    for table in ("stockout_alert", "withdrawn_alert"):
        describe_anew(
            table,
            "detector",
            String(16),
            "`learned`, `statistical`, `fuzzy`, `mean_limit` or `median_limit`.",
        )
