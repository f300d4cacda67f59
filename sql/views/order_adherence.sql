-- One row per item and date with a receipt, beside the suggestion that it most likely answers.
-- made_on: The last suggestion to order that fell due since the previous receipt, or else the last one due at all.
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
    ON s.store = m.store AND s.sku = m.sku AND s.made_on = COALESCE(
        (
            SELECT MAX(asked.made_on) FROM order_suggestion AS asked
            WHERE asked.store = m.store AND asked.sku = m.sku AND asked.due_date <= m.date AND asked.order_qty > 0
                -- MariaDB reads an item's whole history for a range of dates from an outer query. Resting
                -- on `m` alone, this is read once per receipt and not once per suggestion.
                AND asked.due_date > COALESCE(
                    (
                        SELECT MAX(earlier.date) FROM daily_movement AS earlier
                        WHERE earlier.store = m.store AND earlier.sku = m.sku AND earlier.date < m.date
                            AND earlier.entries_qty > earlier.bonus_qty
                    ),
                    '1000-01-01'
                )
        ),
        (
            SELECT MAX(due.made_on) FROM order_suggestion AS due
            WHERE due.store = m.store AND due.sku = m.sku AND due.due_date <= m.date
        )
    )
WHERE m.entries_qty > m.bonus_qty
