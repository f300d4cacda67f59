-- One row per warehouse and item: book stock now, over all its locations and lots.
-- Tryton keeps no such figure. It adds the later moves to the balances of the last closed stock period.
WITH closing AS (
    SELECT company.id AS company, coalesce(max(period.date), DATE '-infinity') AS date
    FROM company_company AS company
    LEFT JOIN stock_period AS period ON period.company = company.id AND period.state = 'closed'
    GROUP BY company.id
)

SELECT store, sku, round(sum(quantity)::numeric, 6) AS on_hand
FROM (
    -- A period lists no balance of zero, so the earlier ones are read for the items that have run out.
    SELECT
        place.store,
        balance.product AS sku,
        CASE WHEN period.date = closing.date THEN balance.internal_quantity ELSE 0 END AS quantity
    FROM stock_period_cache AS balance
    JOIN stock_period AS period ON period.id = balance.period AND period.state = 'closed'
    JOIN closing ON closing.company = period.company
    JOIN :places AS place ON place.id = balance.location
    UNION ALL
    SELECT place.store, move.product, CASE WHEN move.is_in THEN 1 ELSE -1 END * move.internal_quantity
    FROM :sides AS move
    JOIN closing ON closing.company = move.company
    JOIN :places AS place ON place.id = move.place
    WHERE move.state = 'done' AND move.date > closing.date AND move.date <= current_date
    UNION ALL
    -- The ledger has these sales already, so the stock must not wait for their posting either.
    SELECT line.store, line.product, -line.quantity::float
    FROM :unposted_sales AS line
    WHERE line.date <= current_date
) AS amount
WHERE store IS NOT NULL
GROUP BY store, sku
