-- One row per material transaction, with transfers netted by day. An organisation is a store.
-- A reversal keeps its type and negates the quantity, so the sign never comes from the type.
SELECT
    movementdate::date AS date,
    ad_org_id AS store,
    m_product_id AS sku,
    CASE
        WHEN movementtype = 'C-' THEN 'sale'
        WHEN movementtype = 'C+' THEN 'sale_return'
        WHEN movementtype = 'V+' THEN 'purchase'
        WHEN movementtype = 'V-' THEN 'purchase_return'
        WHEN movementtype IN ('I+', 'I-') THEN 'adjustment'
        -- What the store makes reaches the shelf as a delivery does; its ingredients are used up.
        WHEN movementtype IN ('P+', 'W+') THEN 'transfer_in'
        WHEN movementtype IN ('P-', 'W-') THEN 'internal_use'
        ELSE movementtype
    END AS operation,
    CASE WHEN movementtype IN ('C-', 'V-', 'P-', 'W-') THEN -movementqty ELSE movementqty END AS quantity
FROM m_transaction
WHERE isactive = 'Y' AND movementtype NOT IN ('M+', 'M-')
    AND movementdate >= :first AND movementdate < :last + 1

UNION ALL

-- A move between two locators of one store is an M- and an M+ of the same size on the same day.
-- Such pairs cancel out, as do their reversals, and what is left came from or went to another store.
SELECT moves.date, moves.store, moves.sku, side.operation, (side.count - within.count) * moves.size
FROM (
    SELECT
        movementdate::date AS date,
        ad_org_id AS store,
        m_product_id AS sku,
        abs(movementqty) AS size,
        sum(CASE movementtype WHEN 'M+' THEN sign(movementqty) ELSE 0 END) AS ins,
        sum(CASE movementtype WHEN 'M-' THEN -sign(movementqty) ELSE 0 END) AS outs
    FROM m_transaction
    WHERE isactive = 'Y' AND movementtype IN ('M+', 'M-')
        AND movementdate >= :first AND movementdate < :last + 1
    GROUP BY 1, 2, 3, 4
) AS moves
CROSS JOIN LATERAL (
    SELECT greatest(least(moves.ins, moves.outs), 0) + least(greatest(moves.ins, moves.outs), 0) AS count
) AS within
CROSS JOIN LATERAL (VALUES ('transfer_in', moves.ins), ('transfer_out', moves.outs)) AS side (operation, count)
WHERE side.count <> within.count
