-- One row per store, item and day: what a unit was sold for on average. The stock log has no value.
SELECT
    id_loja AS store,
    id_produto AS sku,
    data AS date,
    sum(valortotal) / nullif(sum(quantidade), 0) AS price,
    bool_or(oferta) AS is_on_offer
FROM venda
WHERE data >= :first AND data < :last + 1
GROUP BY id_loja, id_produto, data;

-- For a login that may not read them.
SELECT NULL::int AS store, NULL::int AS sku, NULL::date AS date, NULL::numeric AS price, false AS is_on_offer
WHERE false;
