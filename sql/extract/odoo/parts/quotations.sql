-- One row per line of a purchase order that is not confirmed yet, and so has no stock move.
SELECT
    destination.warehouse_id AS store,
    line.product_id AS sku,
    round(line.product_uom_qty::numeric, 6) AS quantity,  -- In the product's own unit, unlike product_qty.
    (line.date_planned AT TIME ZONE 'UTC')::date AS due_date,
    purchase.name AS order_id,
    (purchase.create_date AT TIME ZONE 'UTC')::date AS ordered_on
FROM purchase_order AS purchase
JOIN purchase_order_line AS line ON line.order_id = purchase.id
JOIN stock_picking_type AS kind ON kind.id = purchase.picking_type_id
JOIN stock_location AS destination ON destination.id = kind.default_location_dest_id
WHERE purchase.state IN ('draft', 'sent', 'to approve')
    AND line.product_id IS NOT NULL AND line.product_uom_qty > 0
    -- A drop shipment goes to the customer.
    AND destination.usage = 'internal' AND destination.warehouse_id IS NOT NULL;

-- Without Purchase.
SELECT
    NULL::int AS store, NULL::int AS sku, NULL::numeric AS quantity,
    NULL::date AS due_date, NULL::text AS order_id, NULL::date AS ordered_on
WHERE false;
