-- One row per line of goods on a till receipt that is paid but not posted, and so has no stock move yet.
-- Nothing in Tryton posts them by itself, and without them the shelves would seem to have stopped selling.
SELECT
    receipt.date,
    place.store,
    line.product,
    -- A till counts in the sale unit, and a negative quantity is a return.
    round((line.quantity * sale_unit.factor / own_unit.factor)::numeric, 6) AS quantity,
    line.unit_list_price * line.quantity::numeric AS value,
    line.create_date AT TIME ZONE 'UTC' AS rung_up_at
FROM sale_point_sale AS receipt
JOIN sale_point_sale_line AS line ON line.sale = receipt.id
JOIN sale_point AS till ON till.id = receipt.point
JOIN :places AS place ON place.id = till.storage_location
JOIN product_product AS variant ON variant.id = line.product
JOIN product_template AS template ON template.id = variant.template
JOIN product_uom AS own_unit ON own_unit.id = template.default_uom
JOIN product_uom AS sale_unit ON sale_unit.id = template.sale_uom
WHERE receipt.state = 'done' AND template.type <> 'service' AND place.store IS NOT NULL;

-- Without the module sale_point.
SELECT
    NULL::date AS date, NULL::int AS store, NULL::int AS product, NULL::numeric AS quantity,
    NULL::numeric AS value, NULL::timestamptz AS rung_up_at
WHERE false;
