-- One row per warehouse that is set to "Resupply From" another. Of several, that which supplies most.
WITH RECURSIVE link AS (
    SELECT resupply.supplied_wh_id AS store, resupply.supplier_wh_id AS supplied_by
    FROM stock_wh_resupply_table AS resupply
    JOIN stock_warehouse AS depot ON depot.id = resupply.supplier_wh_id AND depot.active
), upstream AS (
    SELECT store, supplied_by FROM link
    UNION
    SELECT upstream.store, link.supplied_by FROM upstream JOIN link ON link.store = upstream.supplied_by
)
SELECT DISTINCT ON (store) store, supplied_by
FROM link
-- Warehouses that help each other out are not each other's depots.
WHERE (supplied_by, store) NOT IN (SELECT store, supplied_by FROM upstream)
ORDER BY
    store,
    (SELECT count(*) FROM link AS other WHERE other.supplied_by = link.supplied_by) DESC,
    supplied_by;

-- For a login that may not read them.
SELECT NULL::int AS store, NULL::int AS supplied_by WHERE false;
