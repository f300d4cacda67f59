-- One row per item and hour at the tills. The stock log has only the time at which a line was written.
SELECT
    sale.data AS date,
    sale.id_loja AS store,
    line.id_produto AS sku,
    make_time(extract(hour FROM sale.horainicio::time)::int, 30, 0) AS time,
    sum(line.quantidade) AS quantity
FROM pdv.venda AS sale
JOIN pdv.vendaitem AS line ON line.id_venda = sale.id
WHERE NOT sale.cancelado AND NOT line.cancelado AND sale.data >= :first AND sale.data < :last + 1
GROUP BY 1, 2, 3, 4
