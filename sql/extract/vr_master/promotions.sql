-- One row per offer that was not cancelled.
SELECT id_loja AS store, id_produto AS sku, datainicio AS start_date, datatermino AS end_date
FROM oferta
WHERE id_situacaooferta = 1 AND datatermino >= :first
