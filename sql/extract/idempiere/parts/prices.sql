-- One row per organisation and product: its price in the newest version of a sales price list that has it.
-- The organisation's own lists come before the tenant's default one.
SELECT DISTINCT ON (organisation.store, price.m_product_id)
    organisation.store, price.m_product_id AS sku, price.pricestd AS price
FROM :organisations AS organisation
JOIN m_pricelist AS list ON list.ad_client_id = organisation.ad_client_id
JOIN m_pricelist_version AS version ON version.m_pricelist_id = list.m_pricelist_id
JOIN m_productprice AS price ON price.m_pricelist_version_id = version.m_pricelist_version_id
WHERE list.issopricelist = 'Y' AND list.isactive = 'Y' AND list.ad_org_id IN (0, organisation.store)
    AND version.isactive = 'Y' AND version.validfrom < current_date + 1
    AND price.isactive = 'Y' AND price.pricestd > 0
ORDER BY
    organisation.store,
    price.m_product_id,
    list.ad_org_id DESC,
    list.isdefault DESC,
    list.m_pricelist_id,
    version.validfrom DESC;

-- For a login that may not read them.
SELECT NULL::numeric AS store, NULL::numeric AS sku, NULL::numeric AS price WHERE false;
