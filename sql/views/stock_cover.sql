-- One row per active item at its store's latest plan: how long its stock should last.
-- as_of: The last date of the data behind that plan.
-- stock_value: The cost of what is on hand. NULL where the product has no cost.
SELECT
    s.store,
    s.sku,
    s.made_on AS as_of,
    s.supplier,
    s.on_hand_qty,
    s.stock_basis,
    s.on_hand_qty * s.unit_cost AS stock_value,
    s.on_order_qty,
    s.cover_days,
    s.run_out_date,
    s.next_delivery_date,
    s.is_running_out
FROM order_suggestion AS s
JOIN (SELECT store, MAX(made_on) AS made_on FROM order_suggestion GROUP BY store) AS latest
    ON latest.store = s.store AND latest.made_on = s.made_on
