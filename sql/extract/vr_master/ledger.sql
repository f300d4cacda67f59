-- One row per line of VR Master's stock log. It has no cancel flag: a reversal is a line of its own type
-- in the opposite direction, and comes out here as a negative quantity of the operation that it undoes.
SELECT
    log.date,
    log.store,
    log.sku,
    move.operation,
    CASE
        WHEN move.operation IN ('sale', 'purchase_return', 'transfer_out', 'internal_use') THEN -1
        ELSE 1
    END * log.gain AS quantity,
    CASE WHEN move.operation = 'sale' THEN -log.gain * sold.price END AS value,
    move.operation = 'sale' AND sold.is_on_offer AS promo
FROM (
    -- datamovimento is the business date; datahora is only when the line was written.
    SELECT
        datamovimento AS date,
        id_loja AS store,
        id_produto AS sku,
        id_tipomovimentacao AS type,
        id_tipoentradasaida AS direction,
        CASE id_tipoentradasaida WHEN 0 THEN 1 WHEN 1 THEN -1 END * quantidade AS gain
    FROM logestoque

    UNION ALL

    SELECT date, store, sku, type, direction, gain
    FROM :frozen_moves AS frozen
) AS log
CROSS JOIN LATERAL (
    SELECT CASE
        WHEN log.type IN (4, 8) THEN 'sale'
        WHEN log.type IN (5, 9) THEN 'purchase'
        -- Direction 0 is in and 1 is out. Type 6 reverses a transfer, and type 7 a return.
        WHEN (log.type, log.direction) IN ((2, 0), (6, 1)) THEN 'transfer_in'
        WHEN log.type IN (2, 6) THEN 'transfer_out'
        WHEN (log.type, log.direction) IN ((3, 0), (7, 1)) THEN 'sale_return'
        WHEN log.type IN (3, 7) THEN 'purchase_return'
        -- What the store makes reaches the shelf as a delivery does; its ingredients are used up.
        WHEN (log.type, log.direction) = (23, 0) THEN 'transfer_in'
        WHEN log.type IN (11, 23) THEN 'internal_use'
        -- Counts, losses, exchanges and baskets.
        WHEN log.type BETWEEN 1 AND 34 THEN 'adjustment'
        -- A newer type keeps its number for the setting `operations`. Its quantity is positive going in.
        ELSE log.type::text
    END AS operation
) AS move
LEFT JOIN :day_prices AS sold ON sold.store = log.store AND sold.sku = log.sku AND sold.date = log.date
WHERE log.date >= :first AND log.date < :last + 1
