-- One row per line of a paid till order. Its stock move may be dated when the till was closed.
SELECT
    sale.date_order AT TIME ZONE 'UTC' AS date,  -- Stored as UTC; the session is in the store's zone.
    kind.warehouse_id AS store,
    line.product_id AS sku,
    line.qty AS quantity
FROM pos_order AS sale
JOIN pos_order_line AS line ON line.order_id = sale.id
JOIN pos_session AS session ON session.id = sale.session_id
JOIN pos_config AS till ON till.id = session.config_id
JOIN stock_picking_type AS kind ON kind.id = till.picking_type_id
WHERE sale.state IN ('paid', 'done', 'invoiced') AND line.qty > 0 AND kind.warehouse_id IS NOT NULL
    -- A day to spare on each side covers any zone, and leaves the column bare for its index.
    AND sale.date_order >= :first - 1 AND sale.date_order < :last + 2
