"""Corrected demand, its classes and forecasts, and how the methods did in the last backtest."""

from sqlalchemy import Boolean, Column, Date, Double, Integer, String

from pipeline.warehouse.schema.columns import key, optional, required, sku, store, table

WEEKDAY_SHARES = [f"{day}_share" for day in ("mon", "tue", "wed", "thu", "fri", "sat", "sun")]


def _made_on() -> Column:
    return key("made_on", Date, "The last date of the data used.")


def _period() -> Column:
    return required("period", String(8), "`week` or `month`.")


def _method() -> Column:
    return key("method", String(32), "The forecast method.")


def _pattern() -> Column:
    return key("pattern", String(16), "The series' demand pattern at the first origin, or `all`.")


def _residual_tests() -> list[Column]:
    return [
        required("series", Integer, "Series tested."),
        required("biased_share", Double, "Share whose mean error is not zero, by Student's t."),
        required("non_normal_share", Double, "Share whose errors are not normal, by Shapiro-Wilk."),
        required("autocorrelated_share", Double, "Share whose errors are autocorrelated, by Ljung-Box."),
    ]


demand_forecast = table(
    "demand_forecast",
    "One row per forecast, item and period ahead.",
    store(),
    _made_on(),
    sku(),
    key("date", Date, "First day of the period. A daily source's weeks start the day after `made_on`."),
    _period(),
    required("mean_qty", Double, "Expected demand, whether or not the shelf will meet it."),
    required("upper_qty", Double, "Demand stays within this at the service level. Never below the mean."),
    required("service_level", Double, "The item's service level, or the default."),
    required("noise_sd_qty", Double, "Standard deviation of the error that is independent between periods."),
    required("level_sd_qty", Double, "Standard deviation of the error that lasts from period to period."),
    required("method", String(32), "The method, or `pooled` where the one asked for had no answer."),
    required(
        "basis",
        String(24),
        "Whose history it rests on: `own`, `predecessor`, `reference_stores`, `other_stores`, `substitute`,"
        " `substitute_elsewhere`, `parent` or `planner`; or why it is zero: `none`, `inactive` or `status`.",
    ),
)

forecast_shape = table(
    "forecast_shape",
    "Internal. One row per forecast and item: what turns its periods into days and units.",
    store(),
    _made_on(),
    sku(),
    required("is_whole", Boolean, "Demand comes in whole units."),
    *[required(name, Double, "That weekday's share of a normal week's demand.") for name in WEEKDAY_SHARES],
)

corrected_demand = table(
    "corrected_demand",
    "One row per item and recent period in which it was on sale, as the store's latest forecast saw it.",
    store(),
    sku(),
    key("date", Date, "First day of the period."),
    _period(),
    required("sales_qty", Double, "Units sold on open days."),
    required("lost_qty", Double, "Units that stockouts are estimated to have cost."),
    required("demand_qty", Double, "Their sum."),
    required(
        "open_share", Double, "Share of a normal period's trade for which the item was listed and open."
    ),
    required("empty_share", Double, "Share of a normal period's trade that met an empty shelf."),
)

demand_class = table(
    "demand_class",
    "One row per item, as the store's latest forecast saw it.",
    store(),
    sku(),
    required("as_of", Date, "That forecast's `made_on`."),
    optional("pattern", String(16), "`smooth`, `erratic`, `intermittent` or `lumpy`. NULL if it never sold."),
    optional("mean_interval", Double, "In-stock periods per period with a sale."),
    optional("squared_cv", Double, "Squared coefficient of variation of the periods with a sale."),
    required("abc", String(1), "`A` for the first 80% of the store's year of revenue, `B` to 95%, then `C`."),
)

backtest_score = table(
    "backtest_score",
    "One row per method, demand pattern and horizon in the last backtest. Errors are means over series.",
    _method(),
    _pattern(),
    key("horizon", Integer, "The scores cover the periods from 1 to this many ahead."),
    required("as_of", Date, "The last date of the data used."),
    _period(),
    required("origins", Integer, "Dates from which forecasts were made."),
    required("series", Integer, "Series scored."),
    required("rmsse_rank", Integer, "Place among the methods by `rmsse`, from 1."),
    required("rmsse", Double, "Root mean squared error, over that of a naive forecast in the history."),
    required(
        "mase", Double, "Mean absolute error, over that of a naive forecast. Rewards forecasts of zero."
    ),
    required("smae", Double, "Mean absolute error, over mean demand. Rewards forecasts of zero."),
    required("smse", Double, "Mean squared error, over mean demand squared."),
    required("smar", Double, "Mean absolute distance from the running mean of demand, over mean demand."),
    required("smsr", Double, "Mean squared distance from it, over mean demand squared."),
    required(
        "sapis", Double, "Absolute sum of cumulative errors, over mean demand. Rewards forecasts of zero."
    ),
    optional("bias", Double, "Total forecast over total demand, less 1. NULL where there was no demand."),
    required("pinball", Double, "Pinball loss of the 80% and 95% limits, in the unit of `rmsse`."),
    required("coverage_80", Double, "Share of periods within the 80% limit, allowing for whole units."),
    required("coverage_95", Double, "The same for the 95% limit."),
)

backtest_residual = table(
    "backtest_residual",
    "One row per method and demand pattern in the last backtest: tests of one-step errors, at the 5% level.",
    _method(),
    _pattern(),
    *_residual_tests(),
)

backtest_horizon_residual = table(
    "backtest_horizon_residual",
    "One row per method, demand pattern and horizon in the last backtest: tests of errors, at the 5% level.",
    _method(),
    _pattern(),
    key("horizon", Integer, "The errors are those of forecasts made exactly this many periods ahead."),
    *_residual_tests(),
)
