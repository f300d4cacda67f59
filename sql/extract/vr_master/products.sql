-- One row per store and item, since price, cost and status are each store's own.
SELECT
    in_store.id_loja AS store,
    item.id AS sku,
    item.descricaocompleta AS description,
    single.barcode,
    -- A category's number is unique only under its parent.
    item.mercadologico1 AS category_1,
    concat_ws('.', item.mercadologico1, item.mercadologico2) AS category_2,
    concat_ws('.', item.mercadologico1, item.mercadologico2, item.mercadologico3) AS category_3,
    in_store.id_situacaocadastro = 1 AND in_store.descontinuado IS NOT TRUE AS active,
    item.datacadastro::date AS registered_on,
    nullif(in_store.precovenda, 0) AS price,
    nullif(in_store.custocomimposto, 0) AS unit_cost,
    supplier.supplier,
    -- A pack of 1 is what the form starts with, so it is left to be learned.
    CASE
        WHEN supplier.pack > 1 THEN supplier.pack
        WHEN item.qtdembalagem > 1 THEN item.qtdembalagem
    END AS case_pack,
    terms.lead_time_days,
    terms.review_days,
    CASE WHEN in_store.estoqueminimo > 0 THEN in_store.estoqueminimo END AS min_stock,
    CASE WHEN in_store.estoquemaximo > 0 AND in_store.estoquemaximo >= coalesce(in_store.estoqueminimo, 0)
        THEN in_store.estoquemaximo
    END AS max_stock,
    life.days AS shelf_life_days,
    buyer.name AS buyer,
    single.unit
FROM produto AS item
JOIN produtocomplemento AS in_store ON in_store.id_produto = item.id
LEFT JOIN :singles AS single ON single.sku = item.id
LEFT JOIN :item_suppliers AS supplier ON supplier.store = in_store.id_loja AND supplier.sku = item.id
LEFT JOIN :terms AS terms
    ON terms.store = in_store.id_loja AND terms.id_fornecedor = supplier.id_fornecedor
    AND terms.division = item.id_divisaofornecedor
LEFT JOIN :shelf_lives AS life ON life.store = in_store.id_loja AND life.sku = item.id
LEFT JOIN :buyers AS buyer ON buyer.id = item.id_comprador
