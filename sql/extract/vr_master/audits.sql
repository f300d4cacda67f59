-- One row per gap on a shelf that was scanned with the collector. Full shelves are not recorded.
SELECT DISTINCT data::date AS date, id_loja AS store, id_produto AS sku, 'out_of_stock' AS finding
FROM rupturacoletor
WHERE data >= :first AND data < :last + 1 AND id_produto IS NOT NULL
