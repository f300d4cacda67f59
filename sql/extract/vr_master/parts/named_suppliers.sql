-- One row per active supplier. A company's branches share its name, so the number goes with it.
SELECT id AS id_fornecedor, concat(trim(razaosocial), ' [', id, ']') AS supplier, pedidominimovalor
FROM fornecedor
WHERE id_situacaocadastro = 1
