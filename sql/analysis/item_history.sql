-- What happened to one item, day by day?
SELECT
    b.date,
    COALESCE(m.sales_qty, 0) AS sales_qty,
    b.entries_qty,
    b.balance_qty,
    COALESCE(a.probability, z.probability, p.probability) AS probability,
    a.kind,
    a.cause,
    a.lost_qty
FROM last_entry_balance AS b
LEFT JOIN daily_movement AS m ON m.store = b.store AND m.sku = b.sku AND m.date = b.date
LEFT JOIN stockout_score AS z ON z.store = b.store AND z.sku = b.sku AND z.date = b.date
LEFT JOIN partial_score AS p ON p.store = b.store AND p.sku = b.sku AND p.date = b.date
LEFT JOIN stockout_alert AS a ON a.store = b.store AND a.sku = b.sku AND a.date = b.date
WHERE b.store = :store AND b.sku = :sku AND b.date BETWEEN :first AND :last
ORDER BY b.date
