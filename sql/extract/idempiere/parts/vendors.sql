-- One row per product that has a vendor: the current one's terms.
SELECT DISTINCT ON (terms.m_product_id)
    terms.m_product_id AS sku,
    partner.c_bpartner_id,
    partner.ad_client_id,
    -- The order's file goes by the search key.
    partner.name || ' [' || partner.value || ']' AS supplier,
    -- iDempiere's replenishment report writes 1 wherever the pack or the minimum is blank.
    CASE WHEN terms.order_pack > 1 THEN terms.order_pack END AS case_pack,
    CASE WHEN terms.order_min > 1 THEN terms.order_min END AS min_order_qty,
    CASE WHEN terms.deliverytime_promised BETWEEN 1 AND 365 THEN terms.deliverytime_promised END
        AS lead_time_days,
    -- A price in another unit or currency is not converted.
    CASE
        WHEN coalesce(terms.c_uom_id = product.c_uom_id, true)
            AND coalesce(terms.c_currency_id = books.c_currency_id, true)
        THEN coalesce(nullif(terms.pricepo, 0), nullif(terms.pricelastpo, 0))
    END AS price
FROM m_product_po AS terms
JOIN m_product AS product ON product.m_product_id = terms.m_product_id
JOIN c_bpartner AS partner ON partner.c_bpartner_id = terms.c_bpartner_id
JOIN ad_clientinfo AS tenant ON tenant.ad_client_id = product.ad_client_id
LEFT JOIN c_acctschema AS books ON books.c_acctschema_id = tenant.c_acctschema1_id
WHERE terms.isactive = 'Y' AND terms.discontinued IS DISTINCT FROM 'Y' AND partner.isactive = 'Y'
ORDER BY terms.m_product_id, terms.iscurrentvendor DESC, partner.c_bpartner_id;

-- For a login that may not read them.
SELECT
    NULL::numeric AS sku, NULL::numeric AS c_bpartner_id, NULL::numeric AS ad_client_id,
    NULL::text AS supplier,
    NULL::numeric AS case_pack, NULL::numeric AS min_order_qty, NULL::numeric AS lead_time_days,
    NULL::numeric AS price
WHERE false;
