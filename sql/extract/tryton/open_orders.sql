-- One row per purchase line or stock move that is still to reach a warehouse.
-- Tryton makes a purchase's moves as it starts to process it. Until then its lines count, and then its moves.
SELECT
    awaited.store,
    awaited.sku,
    awaited.quantity,
    awaited.due_date,
    -- An imported order has our number as its reference. Any other goes by Tryton's own number.
    CASE WHEN awaited.reference ~ '^\d+-\d{6}-\d+$' THEN awaited.reference ELSE awaited.number END AS order_id,
    awaited.ordered_on
FROM (
    SELECT
        purchase.warehouse AS store,
        line.product AS sku,
        round((line.quantity * line_unit.factor / own_unit.factor)::numeric, 6) AS quantity,
        CASE
            WHEN line.delivery_date_edit THEN line.delivery_date_store
            ELSE coalesce(purchase.delivery_date, (placed.date + coalesce(offer.lead_time, party.lead_time))::date)
        END AS due_date,
        purchase.reference,
        purchase.number,
        placed.date AS ordered_on
    FROM purchase_purchase AS purchase
    JOIN purchase_line AS line ON line.purchase = purchase.id
    JOIN product_product AS variant ON variant.id = line.product
    JOIN product_template AS template ON template.id = variant.template
    JOIN product_uom AS line_unit ON line_unit.id = line.unit
    JOIN product_uom AS own_unit ON own_unit.id = template.default_uom
    JOIN :parties AS party ON party.id = purchase.party
    LEFT JOIN purchase_product_supplier AS offer ON offer.id = line.product_supplier
    CROSS JOIN LATERAL (
        SELECT coalesce(purchase.purchase_date, (purchase.create_date AT TIME ZONE 'UTC')::date) AS date
    ) AS placed
    WHERE purchase.state IN ('draft', 'quotation', 'confirmed') AND template.type = 'goods'

    UNION ALL

    -- A transfer has one move into transit and one out of it. Only the second ends in a warehouse.
    SELECT
        destination.store,
        move.product,
        move.internal_quantity::numeric,
        move.planned_date,
        coalesce(purchase.reference, transfer.reference),
        coalesce(purchase.number, transfer.number),
        coalesce(purchase.purchase_date, (move.create_date AT TIME ZONE 'UTC')::date)
    FROM stock_move AS move
    JOIN :places AS source ON source.id = move.from_location
    JOIN :places AS destination ON destination.id = move.to_location
    LEFT JOIN purchase_line AS line
        ON line.id = CASE WHEN move.origin LIKE 'purchase.line,%' THEN split_part(move.origin, ',', 2)::int END
    LEFT JOIN purchase_purchase AS purchase ON purchase.id = line.purchase
    LEFT JOIN stock_shipment_internal AS transfer
        ON transfer.id = CASE
            WHEN move.shipment LIKE 'stock.shipment.internal,%' THEN split_part(move.shipment, ',', 2)::int
        END
    WHERE move.state IN ('staging', 'draft', 'assigned')
        AND source.type IN ('supplier', 'storage', 'view')
        AND source.store IS DISTINCT FROM destination.store
        -- A request is only Tryton's own suggestion, which its next supply run replaces.
        AND transfer.state IS DISTINCT FROM 'request'
) AS awaited
-- A negative line is a return. A row without a store would be read as every store's.
WHERE awaited.quantity > 0 AND awaited.store IS NOT NULL
