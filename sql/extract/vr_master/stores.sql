-- One row per store.
SELECT id AS store, descricao AS name
FROM loja
