-- One row per store and item: book stock now. VR Master keeps no history of it here.
SELECT id_loja AS store, id_produto AS sku, estoque AS on_hand
FROM produtocomplemento
WHERE estoque IS NOT NULL
