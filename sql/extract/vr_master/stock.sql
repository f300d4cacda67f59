-- One row per store and item that it carries: book stock now. VR Master keeps no history of it here.
SELECT
    in_store.id_loja AS store,
    in_store.id_produto AS sku,
    in_store.estoque + coalesce(frozen.gain, 0) AS on_hand
FROM produtocomplemento AS in_store
LEFT JOIN (
    SELECT store, sku, sum(gain) AS gain FROM :frozen_moves AS moves GROUP BY store, sku
) AS frozen ON frozen.store = in_store.id_loja AND frozen.sku = in_store.id_produto
-- Every item has a row in every store, and a figure of 0 would say that the store awaits it.
-- Chosen: an item is carried for a year after its last sale or delivery, which spans its seasons.
WHERE in_store.estoque IS NOT NULL AND (
    in_store.estoque <> 0
    OR frozen.gain IS NOT NULL
    OR greatest(in_store.dataultimaentrada, in_store.dataultimavenda) >= :last - 365
)
