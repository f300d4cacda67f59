"""Order suggestions, what else a plan finds out, and what each scenario of the last replay cost."""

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
    required("policy", String(16), "`service_level`, `min_max`, `cost` or `budget`."),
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
    required(
        "stock_basis", String(8), "`book`; `ledger`, an estimate; or a `count` or `alert` that overruled it."
    ),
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
    optional("next_order_date", Date, "The supplier's next order day after `order_date`."),
    optional("is_order_day", Boolean, "The supplier takes orders on `order_date`, as far as is known."),
    optional("order_weekdays", Integer, "A bit for each order day, Monday's the lowest. 0 if none is known."),
    optional("wanted_qty", Double, "The order before order days, the minimum value and a depot's shortage."),
    optional("asked_qty", Double, "The order before a depot's shortage."),
    optional(
        "shaped_by",
        String(16),
        "The last rule that changed the policy's order: `max_stock`, `shelf_life`, `order_day`, `minimum`,"
        " `below_minimum`, `components` or `approved`.",
    ),
    optional("largest_delivery_qty", Double, "The most that the shelf's size and life allow, if they bind."),
    optional("expiring_qty", Double, "Stock that should pass its date unsold, and is not counted on."),
    optional("min_order_value", Double, "The supplier's minimum for a whole order."),
    optional("lead_time_sd_days", Double, "The spread of the lead time, as learned. 0 until it is."),
    optional("learned_terms", String(100), "The terms that were learned from history, separated by spaces."),
    optional("is_from_depot", Boolean, "The supplier is the store's depot."),
    optional("price", Double, "The selling price used."),
    Index("ix_order_suggestion_store_made_on", "store", "made_on"),
)

stock_curve = table(
    "stock_curve",
    "One row per store, plan and price of money: what a budget for stock would buy.",
    store(),
    key("made_on", Date, "The last date of the data used."),
    key("holding_rate", Double, "What a unit of money must earn in a week to be kept in stock."),
    required(
        "capital_value", Double, "The stock to be expected at that rate, at cost, over the next eight weeks."
    ),
    required("lost_margin", Double, "Margin lost in a week to ordering too little."),
    required("lost_value", Double, "The same in sales."),
)

stale_order = table(
    "stale_order",
    "One row per item and due date that the source lists as open, and the last plan did not count.",
    store(),
    sku(),
    key("due_date", Date, "When it was due."),
    required("as_of", Date, "The last date of the data behind that plan."),
    optional("order_id", String(255), "The source's numbers of those orders."),
    optional("supplier", String(255), "Who supplies the item."),
    required("quantity", Double, "Units listed and not counted."),
    required("reason", String(16), "`overdue`, or `delivered` for an approved order whose goods have come."),
)

supplier_record = table(
    "supplier_record",
    "One row per store and supplier: how it delivered in the 91 days before the store's last plan.",
    store(),
    key("supplier", String(255), "The supplier or depot. Blank for the items that name none."),
    required("as_of", Date, "The last date of the data behind that plan."),
    required("due_lines", Integer, "Order lines that fell due."),
    required("on_time_lines", Integer, "Those whose first goods came by the due date."),
    required("full_lines", Integer, "Those that have come in full."),
    optional("lead_time_days", Double, "The median of the days from order to first goods."),
    optional("lead_time_sd_days", Double, "Their standard deviation."),
    required("stockout_days", Integer, "Alerts with its items out across the chain, or an order overdue."),
    optional("lost_value", Double, "The sales that those lost. NULL where no price is known."),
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
