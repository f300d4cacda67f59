"""Order suggestions, and what each scenario of the last replay would have cost."""

from sqlalchemy import Boolean, Column, Date, Double, Index, Integer, String

from pipeline.warehouse.schema.columns import key, optional, required, sku, store, table

order_suggestion = table(
    "order_suggestion",
    "One row per active item and night on which it was planned, also where there is nothing to order.",
    store(),
    sku(),
    key("made_on", Date, "The last date of the data used."),
    required("order_qty", Double, "Units to order, in whole cases and not below the supplier's minimum."),
    optional("order_value", Double, "Their cost. NULL where the product has none."),
    optional("supplier", String(255), "Who supplies the item."),
    required("order_date", Date, "The morning after the data ends, when the order is placed."),
    required("due_date", Date, "When it can be sold."),
    required("policy", String(16), "`service_level`, `min_max` or `cost`."),
    required("need_qty", Double, "The order before cases and the supplier's minimum."),
    required(
        "target_qty", Double, "What the policy fills up to: now, or on arrival for `cost` and `min_max`."
    ),
    required("forecast_qty", Double, "Expected demand over the lead time and the review period."),
    optional("safety_qty", Double, "Under `service_level`, the target less that demand."),
    optional("arrival_stock_qty", Double, "Under the other policies, stock expected on the due date."),
    optional(
        "service_level", Double, "Chance of a cycle without a stockout: wanted, or expected under `cost`."
    ),
    required(
        "suggested_min_qty", Double, "A review period's demand and one standard deviation of the error."
    ),
    required("on_hand_qty", Double, "Stock that the order rests on."),
    required("stock_basis", String(8), "`book`; `ledger`, an estimate; or `alert`, which overruled either."),
    optional("book_qty", Double, "Book stock. NULL where the source gives none."),
    required("shrinkage_qty", Double, "Unrecorded loss expected since the item was last counted."),
    required("on_order_qty", Double, "Open orders due within the lead time and the review period."),
    required("lead_time_days", Integer, "The lead time used."),
    required("review_days", Integer, "The review period used."),
    required("case_pack", Double, "The case size used."),
    required("min_order_qty", Double, "The supplier's minimum used."),
    optional("unit_cost", Double, "The product's cost, where it has one."),
    required("defaults_used", String(100), "The terms that the product lacks, separated by spaces."),
    optional("cover_days", Double, "Days of expected demand on hand. NULL where none is expected."),
    optional("run_out_date", Date, "When stock and open orders should run out. NULL if not within 91 days."),
    required("next_delivery_date", Date, "The first of the open orders, this order and the next review's."),
    required("is_running_out", Boolean, "The run-out date is before the next delivery."),
    required("yearly_sales_qty", Double, "Sales in the last year, scaled up to a year for a newer item."),
    required("mean_stock_qty", Double, "Mean stock over that time, by the book or else by the ledger."),
    Index("ix_order_suggestion_store_made_on", "store", "made_on"),
)


def _scenario() -> Column:
    return key("scenario", String(80), "The forecast method, policy and service level, as a label.")


def _results() -> list[Column]:
    return [
        required("method", String(32), "The forecast method."),
        required("policy", String(16), "The ordering policy; `auto` is each item's own."),
        optional("service_level", Double, "The service level, where the scenario set one for all items."),
        required("first_date", Date, "First day replayed."),
        required("last_date", Date, "Last day replayed."),
        required("item_days", Integer, "Days scored: those from the first order's arrival on."),
        required("stockout_days", Integer, "Days of periods in which a sale was lost."),
        required("below_min_days", Integer, "Days that closed below the minimum, given or suggested."),
        required("above_max_days", Integer, "Days that closed above the maximum, given or suggested."),
        required("demand_qty", Double, "Units wanted."),
        required("lost_qty", Double, "Units wanted and not in stock."),
        optional("fill_rate", Double, "Share of demand met."),
        optional("cycle_service_level", Double, "Share of review cycles without a lost sale."),
        required("stock_qty", Double, "Mean closing stock."),
        required("capital_value", Double, "Its cost."),
        optional("turnover", Double, "A year's cost of sales over that capital."),
        required("orders", Integer, "Orders placed."),
        required("holding_cost", Double, "Cost of keeping the stock."),
        required("lost_sales_cost", Double, "Cost of the lost sales."),
        required("total_cost", Double, "Their sum."),
        required("is_pareto", Boolean, "No other scenario beats it on both stockout days and capital."),
    ]


replay_result = table(
    "replay_result",
    "One row per item and scenario in the last replay.",
    store(),
    sku(),
    _scenario(),
    *_results(),
)

replay_summary = table(
    "replay_summary", "One row per scenario in the last replay, over all its items.", _scenario(), *_results()
)
