-- One row per store, supplier and division of it: the days to deliver, and those between its visits.
SELECT
    id_loja AS store,
    id_fornecedor,
    id_divisaofornecedor AS division,
    max(prazoentrega) FILTER (WHERE prazoentrega BETWEEN 1 AND 365) AS lead_time_days,
    max(prazovisita) FILTER (WHERE prazovisita BETWEEN 1 AND 365) AS review_days
FROM fornecedorprazo
GROUP BY id_loja, id_fornecedor, id_divisaofornecedor;

-- For a login that may not read them.
SELECT
    NULL::int AS store, NULL::int AS id_fornecedor, NULL::int AS division,
    NULL::int AS lead_time_days, NULL::int AS review_days
WHERE false;
