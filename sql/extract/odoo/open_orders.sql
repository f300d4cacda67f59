-- One row per confirmed move from a supplier, or from transit, that has not arrived.
SELECT
    destination.warehouse_id AS store,
    move.product_id AS sku,
    move.product_qty AS quantity,  -- In the product's own unit.
    (move.date AT TIME ZONE 'UTC')::date AS due_date
FROM stock_move AS move
JOIN stock_location AS origin ON origin.id = move.location_id
JOIN stock_location AS destination ON destination.id = move.location_dest_id
WHERE move.state NOT IN ('draft', 'done', 'cancel')
    AND move.product_qty > 0
    AND origin.usage IN ('supplier', 'transit')
    AND destination.usage = 'internal' AND destination.warehouse_id IS NOT NULL
