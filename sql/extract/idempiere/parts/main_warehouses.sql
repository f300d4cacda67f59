-- One row per organisation: the warehouse that takes its deliveries, and the organisation that supplies it.
-- A shop floor that is filled from the store's own back room takes none. Of the others, the oldest does.
SELECT DISTINCT ON (warehouse.ad_org_id)
    warehouse.ad_org_id AS store,
    warehouse.m_warehouse_id,
    nullif(source.ad_org_id, warehouse.ad_org_id) AS supplied_by
FROM m_warehouse AS warehouse
LEFT JOIN m_warehouse AS source ON source.m_warehouse_id = warehouse.m_warehousesource_id
WHERE warehouse.isactive = 'Y' AND warehouse.isintransit IS DISTINCT FROM 'Y'
ORDER BY
    warehouse.ad_org_id, source.ad_org_id IS NOT DISTINCT FROM warehouse.ad_org_id, warehouse.m_warehouse_id;

-- For a login that may not read them.
SELECT NULL::numeric AS store, NULL::numeric AS m_warehouse_id, NULL::numeric AS supplied_by WHERE false;
