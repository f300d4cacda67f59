-- One row per finished move and warehouse that it enters or leaves, and one per till line that awaits its move.
SELECT
    move.date,
    place.store,
    move.product AS sku,
    CASE other.type
        WHEN 'customer' THEN CASE WHEN move.is_in THEN 'sale_return' ELSE 'sale' END
        WHEN 'supplier' THEN CASE WHEN move.is_in THEN 'purchase' ELSE 'purchase_return' END
        WHEN 'lost_found' THEN 'adjustment'
        -- What the store makes reaches the shelf as a delivery does; its ingredients are used up.
        WHEN 'production' THEN CASE WHEN move.is_in THEN 'transfer_in' ELSE 'internal_use' END
        ELSE CASE WHEN move.is_in THEN 'transfer_in' ELSE 'transfer_out' END
    END AS operation,
    -- In the product's own unit: `quantity` is in the move's, and may count dozens.
    CASE WHEN other.type = 'lost_found' AND NOT move.is_in THEN -1 ELSE 1 END
        * move.internal_quantity AS quantity,
    -- Before tax. The price is for the move's unit. Money in another currency must not be added to it.
    CASE WHEN move.currency = company.currency THEN move.unit_price * move.quantity::numeric ELSE 0 END AS value,
    till_line.rung_up_at AS time  -- The session is in the store's zone.
FROM :sides AS move
JOIN company_company AS company ON company.id = move.company
JOIN :places AS place ON place.id = move.place
JOIN :places AS other ON other.id = move.other_place
LEFT JOIN :till_lines AS till_line
    ON till_line.id = CASE WHEN move.origin LIKE 'sale.point.sale.line,%' THEN split_part(move.origin, ',', 2)::int END
WHERE move.state = 'done' AND move.date BETWEEN :first AND :last
    AND place.store IS NOT NULL
    -- From the input zone to the shelf is not a movement of the store's stock.
    AND other.store IS DISTINCT FROM place.store

UNION ALL

SELECT
    line.date,
    line.store,
    line.product,
    CASE WHEN line.quantity < 0 THEN 'sale_return' ELSE 'sale' END,
    abs(line.quantity)::float,
    abs(line.value),
    line.rung_up_at
FROM :unposted_sales AS line
WHERE line.date BETWEEN :first AND :last
