-- One row per store and item, since price, cost and status are each store's own.
SELECT
    in_store.id_loja AS store,
    item.id AS sku,
    item.descricaocompleta AS description,
    -- A category's number is unique only under its parent.
    item.mercadologico1 AS category_1,
    concat_ws('.', item.mercadologico1, item.mercadologico2) AS category_2,
    in_store.id_situacaocadastro = 1 AS active,
    nullif(in_store.precovenda, 0) AS price,
    nullif(in_store.custocomimposto, 0) AS unit_cost
FROM produto AS item
JOIN produtocomplemento AS in_store ON in_store.id_produto = item.id
