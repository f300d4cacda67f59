-- One row per move that is to bring goods from a supplier or another warehouse, and per line of a request
-- for quotation. Drafts count too: somebody has decided on them, and an imported order starts as one.
SELECT
    destination.warehouse_id AS store,
    move.product_id AS sku,
    move.product_qty AS quantity,  -- In the product's own unit.
    (move.date AT TIME ZONE 'UTC')::date AS due_date,
    coalesce(purchase.order_id, transfer.order_id) AS order_id,
    (coalesce(purchase.ordered_at, move.create_date) AT TIME ZONE 'UTC')::date AS ordered_on
FROM stock_move AS move
JOIN stock_location AS origin ON origin.id = move.location_id
JOIN stock_location AS destination ON destination.id = move.location_dest_id
LEFT JOIN :purchased_moves AS purchase ON purchase.move_id = move.id
LEFT JOIN :transfers AS transfer ON transfer.id = move.picking_id
WHERE move.state IN ('draft', 'waiting', 'confirmed', 'partially_available', 'assigned')
    AND move.product_qty > 0
    AND destination.usage = 'internal' AND destination.warehouse_id IS NOT NULL
    -- A transfer by way of transit is two moves, of which only the second ends in a warehouse.
    AND (
        origin.usage IN ('supplier', 'transit')
        OR (origin.usage = 'internal' AND origin.warehouse_id IS DISTINCT FROM destination.warehouse_id)
    )

UNION ALL

SELECT store, sku, quantity, due_date, order_id, ordered_on
FROM :quotations AS quotation
