-- One row per item and date with a receipt, beside the last suggestion that could have arrived by then.
-- received_qty: Purchases and transfers in. Bonus goods were not ordered.
-- suggested_qty: That suggestion's quantity.
-- excess_qty: Received less suggested.
-- is_adherent: Something was suggested, and the receipt is within a fifth of it.
SELECT
    m.store,
    m.sku,
    m.date,
    s.made_on,
    s.supplier,
    m.entries_qty - m.bonus_qty AS received_qty,
    s.order_qty AS suggested_qty,
    m.entries_qty - m.bonus_qty - s.order_qty AS excess_qty,
    ABS(m.entries_qty - m.bonus_qty - s.order_qty) * 5 <= s.order_qty AS is_adherent
FROM daily_movement AS m
JOIN order_suggestion AS s
    ON s.store = m.store AND s.sku = m.sku AND s.made_on = (
        SELECT MAX(earlier.made_on) FROM order_suggestion AS earlier
        WHERE earlier.store = m.store AND earlier.sku = m.sku AND earlier.due_date <= m.date
    )
WHERE m.entries_qty > m.bonus_qty
