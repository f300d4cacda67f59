-- One row per finished move line and warehouse that it enters or leaves.
SELECT
    line.date AT TIME ZONE 'UTC' AS date,  -- Stored as UTC; the session is in the store's zone.
    side.store,
    line.product_id AS sku,
    CASE side.other_usage
        WHEN 'customer' THEN CASE WHEN side.is_in THEN 'sale_return' ELSE 'sale' END
        WHEN 'supplier' THEN CASE WHEN side.is_in THEN 'purchase' ELSE 'purchase_return' END
        WHEN 'inventory' THEN 'adjustment'
        -- What the store makes reaches the shelf as a delivery does; its ingredients are used up.
        WHEN 'production' THEN CASE WHEN side.is_in THEN 'transfer_in' ELSE 'internal_use' END
        ELSE CASE WHEN side.is_in THEN 'transfer_in' ELSE 'transfer_out' END
    END AS operation,
    -- In the product's own unit: `quantity` is in the line's, and may count cases.
    CASE WHEN side.other_usage = 'inventory' AND NOT side.is_in THEN -1 ELSE 1 END
        * line.quantity_product_uom AS quantity,
    line.quantity_product_uom * sold.price AS value,
    line.picking_id
FROM stock_move_line AS line
JOIN stock_location AS origin ON origin.id = line.location_id
JOIN stock_location AS destination ON destination.id = line.location_dest_id
LEFT JOIN :sales_order_prices AS sold ON sold.move_id = line.move_id
CROSS JOIN LATERAL (
    VALUES
        (false, origin.warehouse_id, origin.usage, destination.warehouse_id, destination.usage),
        (true, destination.warehouse_id, destination.usage, origin.warehouse_id, origin.usage)
) AS side (is_in, store, usage, other_store, other_usage)
WHERE line.state = 'done'
    -- A day to spare on each side covers any zone, and leaves the column bare for its index.
    AND line.date >= :first - 1 AND line.date < :last + 2
    AND side.usage = 'internal' AND side.store IS NOT NULL
    -- From the back room to the shelf is not a movement of the store's stock.
    AND (side.other_usage <> 'internal' OR side.other_store IS DISTINCT FROM side.store)
