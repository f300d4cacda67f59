"""What an unload does with each table of the warehouse. A test fails while a table has no rule here."""

# What people entered, the record of mail sent, so that none goes out twice, and of what staff were shown.
KEPT = (
    "feedback",
    "audit",
    "planner_forecast",
    "day_decision",
    "sent_email",
    "holdback_draw",
    "purchase_order",
    "purchase_order_line",
    "stock_budget",
)

# Rows that were read from the source or describe its reading. Those whose column is in the range go.
LOADED_ON = {
    "store_day": "date",
    "closed_day": "date",
    "promotion": "end_date",
    "input_snapshot": "as_of",
    "open_order": "as_of",
    "later_delivery": "as_of",
    "product_history": "valid_from",
    "restatement": "date",
    "store_run": "business_date",
    "quality_result": "business_date",
}

# Rows computed from the history up to their column's date. They go from the range's first day on.
COMPUTED_THROUGH = {
    "daily_movement": "date",
    "last_entry_balance": "date",
    "sales_7d": "date",
    "replenishment_interval": "as_of",
    "stockout_label": "settled_on",
    "scored_day": "date",
    "distribution_fit": "fitted_on",
    "stockout_score": "date",
    "partial_score": "date",
    "stockout_alert": "date",
    "withdrawn_alert": "date",
    "standing_finding": "date",
    "item_status": "since",
    "demand_forecast": "made_on",
    "forecast_shape": "made_on",
    "demand_class": "as_of",
    "order_suggestion": "made_on",
    "stock_curve": "made_on",
    "stale_order": "as_of",
    "supplier_record": "as_of",
}

# As above, for the results of the last backtest and replay. They sum over stores, so they go for all.
# Each is given with the table and column that hold its date.
CHAIN_RESULTS = {
    "backtest_score": ("backtest_score", "as_of"),
    "backtest_residual": ("backtest_score", "as_of"),
    "backtest_horizon_residual": ("backtest_score", "as_of"),
    "replay_result": ("replay_summary", "last_date"),
    "replay_summary": ("replay_summary", "last_date"),
}

# `steps/operate/unloading.py` has code for each of these. With a whole store, its rows in them all go.
MENDED = ("store_state", "packed_month", "item", "product", "corrected_demand", "detector_model")

# A range leaves these alone. With a whole store, those that have a `store` column lose its rows.
UNDATED = ("store", "supplier", "component", "view_version")
