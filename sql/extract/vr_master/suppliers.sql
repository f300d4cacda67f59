-- One row per store and supplier. Its lead time serves the items whose own division has none.
SELECT
    store.id AS store,
    supplier.supplier,
    terms.lead_time_days,
    greatest(supplier.pedidominimovalor, 0) AS min_order_value,
    contact.email
FROM loja AS store
CROSS JOIN :named_suppliers AS supplier
LEFT JOIN (
    SELECT store, id_fornecedor, max(lead_time_days) AS lead_time_days
    FROM :terms AS by_division
    GROUP BY store, id_fornecedor
) AS terms ON terms.store = store.id AND terms.id_fornecedor = supplier.id_fornecedor
LEFT JOIN (
    SELECT DISTINCT ON (id_fornecedor) id_fornecedor, email
    FROM fornecedorcontato
    WHERE id_tipocontato = 0 AND email <> ''  -- 0 is sales; the others are for accounts and invoices.
    ORDER BY id_fornecedor, id
) AS contact ON contact.id_fornecedor = supplier.id_fornecedor
