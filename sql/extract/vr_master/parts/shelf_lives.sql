-- One row per store and item that has a shelf life in days. From version 4.2 on it is each store's own.
SELECT id_loja AS store, id_produto AS sku, validade AS days
FROM produtocomplemento
WHERE validade > 0;

-- Before that, it is the item's.
SELECT store.id AS store, item.id AS sku, item.validade AS days
FROM loja AS store
CROSS JOIN produto AS item
WHERE item.validade > 0;

-- A version that has it in neither place still gives its products.
SELECT NULL::int AS store, NULL::int AS sku, NULL::int AS days WHERE false;
