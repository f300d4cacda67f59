-- One row per item: the barcode and unit of a single one. Its own id_tipoembalagem is how it is bought.
SELECT DISTINCT ON (code.id_produto)
    code.id_produto AS sku, code.codigobarras::text AS barcode, unit.descricao AS unit
FROM produtoautomacao AS code
JOIN tipoembalagem AS unit ON unit.id = code.id_tipoembalagem
WHERE code.qtdembalagem = 1
-- The maker's code is longer than one made up in the store.
ORDER BY code.id_produto, code.codigobarras DESC;

-- For a login that may not read them.
SELECT NULL::int AS sku, NULL::text AS barcode, NULL::text AS unit WHERE false;
