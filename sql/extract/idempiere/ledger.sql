-- One row per material transaction, with transfers netted by day. An organisation is a store.
-- A reversal keeps its type and negates the quantity, so the sign never comes from the type.
SELECT
    moved.date,
    moved.store,
    moved.sku,
    kind.operation,
    CASE WHEN kind.operation IN ('sale', 'purchase_return', 'internal_use') THEN -1 ELSE 1 END
        * moved.movementqty AS quantity,
    CASE WHEN kind.operation = 'sale' THEN -moved.movementqty * moved.price END AS value
FROM :transactions AS moved
CROSS JOIN LATERAL (
    SELECT CASE
        WHEN movementtype = 'C-' THEN 'sale'
        WHEN movementtype = 'C+' THEN 'sale_return'
        WHEN movementtype = 'V+' THEN 'purchase'
        WHEN movementtype = 'V-' THEN 'purchase_return'
        WHEN movementtype IN ('I+', 'I-') THEN 'adjustment'
        -- Goods issued to a project go out, although their type is W+.
        WHEN is_for_project THEN 'internal_use'
        -- What the store makes reaches the shelf as a delivery does; its ingredients are used up.
        WHEN movementtype IN ('P+', 'W+') THEN 'transfer_in'
        WHEN movementtype IN ('P-', 'W-') THEN 'internal_use'
        ELSE movementtype
    END AS operation
) AS kind
WHERE moved.movementtype NOT IN ('M+', 'M-')

UNION ALL

-- A move between two locators of one store is an M- and an M+ of the same size on the same day.
-- Such pairs cancel out, as do their reversals, and what is left came from or went to another store.
SELECT moves.date, moves.store, moves.sku, side.operation, (side.count - within.count) * moves.size, NULL
FROM (
    SELECT
        date,
        store,
        sku,
        abs(movementqty) AS size,
        sum(CASE movementtype WHEN 'M+' THEN sign(movementqty) ELSE 0 END) AS ins,
        sum(CASE movementtype WHEN 'M-' THEN -sign(movementqty) ELSE 0 END) AS outs
    FROM :transactions AS moved
    WHERE movementtype IN ('M+', 'M-')
    GROUP BY 1, 2, 3, 4
) AS moves
CROSS JOIN LATERAL (
    SELECT greatest(least(moves.ins, moves.outs), 0) + least(greatest(moves.ins, moves.outs), 0) AS count
) AS within
CROSS JOIN LATERAL (
    VALUES ('transfer_in', moves.ins), ('transfer_out', moves.outs)
) AS side (operation, count)
WHERE side.count <> within.count
