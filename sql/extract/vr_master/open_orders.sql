-- One row per order line that has not all come, also of orders that are still being keyed in.
SELECT
    line.id_loja AS store,
    line.id_produto AS sku,
    -- No public source says whether a line counts units or cases. Its cost does: the nearer of the two wins.
    (line.quantidade - coalesce(line.quantidadeatendida, 0)) * CASE
        WHEN in_store.custocomimposto > 0 AND line.qtdembalagem > 1
            AND line.valortotal > line.quantidade * in_store.custocomimposto * (1 + line.qtdembalagem) / 2
        THEN line.qtdembalagem
        ELSE 1
    END AS quantity,
    -- Mistyped years are common here, and must not hold the store back.
    CASE WHEN line.dataentrega BETWEEN purchase.datacompra AND purchase.datacompra + 365
        THEN line.dataentrega
    END AS due_date,
    -- Whoever keys in an approved order can put our number in its remarks.
    coalesce(substring(purchase.observacao FROM '\d+-\d{6}-\d+'), purchase.id::text) AS order_id,
    purchase.datacompra AS ordered_on
FROM pedido AS purchase
JOIN pedidoitem AS line ON line.id_pedido = purchase.id
JOIN produtocomplemento AS in_store
    ON in_store.id_loja = line.id_loja AND in_store.id_produto = line.id_produto
WHERE line.quantidade > coalesce(line.quantidadeatendida, 0)
    -- Under 1 and 4, no more goods are expected.
    AND purchase.id_tipoatendidopedido NOT IN (1, 4) AND line.id_tipoatendidopedido NOT IN (1, 4)
    -- Chosen: stores leave orders open for years, and one of half a year ago will not come.
    AND purchase.datacompra BETWEEN :last - 182 AND :last + 182
