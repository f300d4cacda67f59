-- One row per locator that holds a store's stock. Goods on the road are no store's.
SELECT locator.m_locator_id, organisation.store
FROM m_locator AS locator
JOIN :organisations AS organisation ON organisation.store = locator.ad_org_id
JOIN m_warehouse AS warehouse ON warehouse.m_warehouse_id = locator.m_warehouse_id
WHERE warehouse.isintransit IS DISTINCT FROM 'Y';

-- For a login that may not read the warehouses.
SELECT locator.m_locator_id, organisation.store
FROM m_locator AS locator
JOIN :organisations AS organisation ON organisation.store = locator.ad_org_id;
