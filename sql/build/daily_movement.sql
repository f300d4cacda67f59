-- One row per item and date with any movement.
-- stage_movement holds the rows to add: the ledger summed per operation, with reversals netted.
INSERT INTO daily_movement (
    store, sku, date, sales_qty, sales_value, tickets, entries_qty, exits_qty, is_promo,
    sale_return_qty, purchase_qty, purchase_return_qty, transfer_in_qty, transfer_out_qty,
    bonus_qty, internal_use_qty, adjustment_qty
)
SELECT
    :store,
    m.sku,
    m.date,
    m.sale,
    m.sales_value,
    m.tickets,
    ROUND(m.purchase + m.transfer_in + m.bonus, 6) + 0e0,
    -- Adjustments count in neither: they mend the books, and say nothing of the day's shelf.
    ROUND(m.sale - m.sale_return + m.purchase_return + m.internal_use + m.transfer_out, 6) + 0e0,
    m.is_promo OR p.sku IS NOT NULL,
    m.sale_return,
    m.purchase,
    m.purchase_return,
    m.transfer_in,
    m.transfer_out,
    m.bonus,
    m.internal_use,
    m.adjustment
FROM stage_movement AS m
LEFT JOIN stage_promotion AS p ON p.sku = m.sku AND p.date = m.date
