-- One row per organisation and product: its cost by the method of the tenant's first accounting schema.
SELECT DISTINCT ON (organisation.store, cost.m_product_id)
    organisation.store, cost.m_product_id AS sku, cost.currentcostprice AS cost
FROM :organisations AS organisation
JOIN ad_clientinfo AS tenant ON tenant.ad_client_id = organisation.ad_client_id
JOIN c_acctschema AS books ON books.c_acctschema_id = tenant.c_acctschema1_id
JOIN m_cost AS cost
    ON cost.c_acctschema_id = books.c_acctschema_id AND cost.m_costtype_id = books.m_costtype_id
JOIN m_costelement AS element ON element.m_costelement_id = cost.m_costelement_id
WHERE element.costelementtype = 'M' AND element.costingmethod = books.costingmethod
    AND cost.ad_org_id IN (0, organisation.store) AND cost.currentcostprice > 0
-- Where costs are kept by organisation or by lot, the store's own and the newest lot's count.
ORDER BY organisation.store, cost.m_product_id, cost.ad_org_id DESC, cost.m_attributesetinstance_id DESC;

-- For a login that may not read them.
SELECT NULL::numeric AS store, NULL::numeric AS sku, NULL::numeric AS cost WHERE false;
