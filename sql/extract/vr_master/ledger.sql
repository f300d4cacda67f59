-- One row per line of VR Master's stock log. It has no cancel flag: a reversal is a line of its own type
-- in the opposite direction, and comes out here as a negative quantity of the operation that it undoes.
SELECT
    log.datamovimento AS date,  -- The business date; datahora is only when the line was written.
    log.id_loja AS store,
    log.id_produto AS sku,
    move.operation,
    CASE
        WHEN move.operation IN ('sale', 'purchase_return', 'transfer_out', 'internal_use') THEN -1
        ELSE 1
    END * CASE log.id_tipoentradasaida WHEN 0 THEN 1 WHEN 1 THEN -1 END * log.quantidade AS quantity
FROM logestoque AS log
CROSS JOIN LATERAL (
    SELECT CASE
        WHEN log.id_tipomovimentacao IN (4, 8) THEN 'sale'
        WHEN log.id_tipomovimentacao IN (5, 9) THEN 'purchase'
        -- Direction 0 is in and 1 is out. Type 6 reverses a transfer, and type 7 a return.
        WHEN (log.id_tipomovimentacao, log.id_tipoentradasaida) IN ((2, 0), (6, 1)) THEN 'transfer_in'
        WHEN log.id_tipomovimentacao IN (2, 6) THEN 'transfer_out'
        WHEN (log.id_tipomovimentacao, log.id_tipoentradasaida) IN ((3, 0), (7, 1)) THEN 'sale_return'
        WHEN log.id_tipomovimentacao IN (3, 7) THEN 'purchase_return'
        WHEN log.id_tipomovimentacao = 11 THEN 'internal_use'
        -- Counts, losses, exchanges, production and baskets.
        WHEN log.id_tipomovimentacao BETWEEN 1 AND 34 THEN 'adjustment'
        -- A newer type keeps its number for the setting `operations`. Its quantity is positive going in.
        ELSE log.id_tipomovimentacao::text
    END AS operation
) AS move
WHERE log.datamovimento >= :first AND log.datamovimento < :last + 1
