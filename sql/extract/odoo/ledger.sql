-- One row per stock move, and per receipt and item at the tills. A warehouse is a store.
-- Odoo may post a till's sales in one lump when the till is closed, so its receipts stand in for those moves.
SELECT move.date, move.store, move.sku, move.operation, move.quantity, move.value, 0 AS tickets
FROM :stock_moves AS move
LEFT JOIN stock_picking AS picking ON picking.id = move.picking_id
LEFT JOIN pos_order AS receipt ON receipt.id = picking.pos_order_id
-- What is paid at the till and shipped later leaves the shelf when it is shipped.
WHERE picking.pos_session_id IS NULL OR receipt.shipping_date IS NOT NULL

UNION ALL

SELECT
    line.date_order AT TIME ZONE 'UTC',  -- Stored as UTC; the session is in the store's zone.
    line.store,
    line.sku,
    CASE WHEN line.quantity > 0 THEN 'sale' ELSE 'sale_return' END,
    sum(abs(line.quantity)),
    sum(line.value * sign(line.quantity)),
    1
FROM :till_lines AS line
-- A day to spare on each side covers any zone, and leaves the column bare for its index.
WHERE line.date_order >= :first - 1 AND line.date_order < :last + 2
GROUP BY 1, 2, 3, 4, line.receipt

UNION ALL

-- A kit has no stock of its own: selling one uses up its components, and a refund puts them back.
SELECT
    line.date_order AT TIME ZONE 'UTC',
    line.store,
    recipe.component_sku,
    'internal_use',
    line.quantity * recipe.quantity,
    NULL,
    0
FROM :till_lines AS line
JOIN :recipes AS recipe ON recipe.sku = line.sku AND recipe.is_kit
WHERE line.date_order >= :first - 1 AND line.date_order < :last + 2;

-- Without the Point of Sale, every sale is a stock move.
SELECT date, store, sku, operation, quantity, value
FROM :stock_moves AS move;
