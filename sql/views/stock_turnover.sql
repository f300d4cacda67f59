-- One row per active item at its store's latest plan: how often its stock sold through in the last year.
-- as_of: The last date of the data behind that plan.
-- yearly_sold_value: The year's sales at cost. For a group's turnover, divide its sum by that of `capital_value`.
-- capital_value: The mean stock at cost.
-- turnover: The year's sales over the mean stock. NULL where there was no stock.
SELECT
    s.store,
    s.sku,
    s.made_on AS as_of,
    s.supplier,
    s.yearly_sales_qty,
    s.mean_stock_qty,
    s.yearly_sales_qty * s.unit_cost AS yearly_sold_value,
    s.mean_stock_qty * s.unit_cost AS capital_value,
    s.yearly_sales_qty / NULLIF(s.mean_stock_qty, 0) AS turnover
FROM order_suggestion AS s
JOIN (SELECT store, MAX(made_on) AS made_on FROM order_suggestion GROUP BY store) AS latest
    ON latest.store = s.store AND latest.made_on = s.made_on
