-- One row per warehouse and item: book stock now, over all its locations and lots.
-- The ledger has a till's sales at once, so those that Odoo has yet to post come off here too.
SELECT figure.store, figure.sku, sum(figure.quantity) AS on_hand
FROM (
    SELECT store, sku, quantity FROM :quants AS quant

    UNION ALL

    SELECT line.store, used.sku, -used.quantity
    FROM :till_lines AS line
    LEFT JOIN :recipes AS recipe ON recipe.sku = line.sku AND recipe.is_kit
    CROSS JOIN LATERAL (
        SELECT coalesce(recipe.component_sku, line.sku), line.quantity * coalesce(recipe.quantity, 1)
    ) AS used (sku, quantity)
    WHERE line.awaits_closing AND used.sku IN (SELECT sku FROM :tracked AS tracked)

    UNION ALL

    -- A till's transfer that Odoo could not finish, as for want of a lot number, waits for a person.
    SELECT shelf.warehouse_id, move.product_id, move.product_qty * side.sign
    FROM stock_move AS move
    JOIN stock_picking AS picking ON picking.id = move.picking_id
    LEFT JOIN pos_order AS receipt ON receipt.id = picking.pos_order_id
    CROSS JOIN LATERAL (VALUES (move.location_id, -1), (move.location_dest_id, 1)) AS side (location_id, sign)
    JOIN stock_location AS shelf ON shelf.id = side.location_id
    WHERE move.state IN ('waiting', 'confirmed', 'partially_available', 'assigned')
        AND picking.pos_session_id IS NOT NULL AND receipt.shipping_date IS NULL
        AND shelf.usage = 'internal' AND shelf.warehouse_id IS NOT NULL
        AND move.product_id IN (SELECT sku FROM :tracked AS tracked)
) AS figure
GROUP BY figure.store, figure.sku;

-- Without the Point of Sale.
SELECT store, sku, quantity AS on_hand
FROM :quants AS quant;
