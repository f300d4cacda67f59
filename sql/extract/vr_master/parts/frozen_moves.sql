-- One row per movement that waits while a store's stock is frozen for a count. Until it is thawed, they are
-- neither in the log nor in the stock, and the store would seem to sell nothing.
SELECT
    data AS date,
    id_loja AS store,
    id_produto AS sku,
    id_tipomovimentacao AS type,
    id_estoquecongeladotipoentradasaida AS direction,
    CASE id_estoquecongeladotipoentradasaida WHEN 0 THEN 1 WHEN 1 THEN -1 END * quantidade AS gain
FROM estoquecongelado
WHERE id_loja IN (
    SELECT setting.id_loja
    FROM parametrovalor AS setting
    JOIN parametro ON parametro.id = setting.id_parametro
    WHERE parametro.descricao = 'Estoque Congelado' AND lower(setting.valor) IN ('true', 't')
);

-- For a login that may not read them.
SELECT
    NULL::date AS date, NULL::int AS store, NULL::int AS sku, NULL::int AS type, NULL::int AS direction,
    NULL::numeric AS gain
WHERE false;
