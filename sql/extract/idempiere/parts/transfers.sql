-- One row per line of an inventory move that is not completed, and of an open distribution order.
SELECT
    line.m_locator_id,
    line.m_locatorto_id,
    line.m_product_id AS sku,
    line.movementqty AS quantity,
    move.movementdate::date AS due_date,
    move.documentno AS order_id,
    move.created::date AS ordered_on
FROM m_movement AS move
JOIN m_movementline AS line ON line.m_movement_id = move.m_movement_id
WHERE move.docstatus NOT IN ('CO', 'VO', 'RE', 'CL')  -- Completed, voided, reversed, closed.
    AND line.dd_orderline_id IS NULL  -- Its distribution order stands for it.

UNION ALL

SELECT
    line.m_locator_id,
    line.m_locatorto_id,
    line.m_product_id,
    -- Only the manufacturing plug-in keeps qtydelivered, so the moves that have arrived are summed.
    line.qtyordered - (
        SELECT coalesce(sum(arrived.movementqty), 0)
        FROM m_movementline AS arrived
        JOIN m_movement AS move ON move.m_movement_id = arrived.m_movement_id
        WHERE arrived.dd_orderline_id = line.dd_orderline_id AND arrived.m_locatorto_id = line.m_locatorto_id
            AND move.docstatus IN ('CO', 'CL')
    ),
    coalesce(line.datepromised, distribution.datepromised)::date,
    distribution.documentno,
    distribution.dateordered::date
FROM dd_order AS distribution
JOIN dd_orderline AS line ON line.dd_order_id = distribution.dd_order_id
WHERE distribution.docstatus NOT IN ('VO', 'RE', 'CL') AND line.m_product_id IS NOT NULL
