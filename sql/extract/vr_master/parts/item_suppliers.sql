-- One row per store and item that has a supplier. VR Master marks none as the main one, so it is the one that
-- the store last ordered the item from, or else its maker, or else the one whose link was changed last.
SELECT DISTINCT ON (store.id, link.id_produto)
    store.id AS store,
    link.id_produto AS sku,
    supplier.id_fornecedor,
    supplier.supplier,
    link.qtdembalagem AS pack
FROM loja AS store
CROSS JOIN produtofornecedor AS link
JOIN :named_suppliers AS supplier ON supplier.id_fornecedor = link.id_fornecedor
JOIN produto AS item ON item.id = link.id_produto
LEFT JOIN (
    SELECT line.id_loja, line.id_produto, purchase.id_fornecedor, max(purchase.datacompra) AS last_ordered_on
    FROM pedido AS purchase
    JOIN pedidoitem AS line ON line.id_pedido = purchase.id
    WHERE purchase.datacompra >= :last - 365  -- Chosen, to span an item's seasons.
    GROUP BY line.id_loja, line.id_produto, purchase.id_fornecedor
) AS ordered
    ON ordered.id_loja = store.id AND ordered.id_produto = link.id_produto
    AND ordered.id_fornecedor = link.id_fornecedor
ORDER BY
    store.id,
    link.id_produto,
    ordered.last_ordered_on DESC NULLS LAST,
    link.id_fornecedor IS DISTINCT FROM item.id_fornecedorfabricante,
    link.dataalteracao DESC NULLS LAST,
    link.id_fornecedor,
    link.qtdembalagem DESC;

-- For a login that may not read them.
SELECT
    NULL::int AS store, NULL::int AS sku, NULL::int AS id_fornecedor, NULL::text AS supplier,
    NULL::numeric AS pack
WHERE false;
