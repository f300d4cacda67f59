-- One row per organisation.
SELECT organisation.store, organisation.name, warehouse.supplied_by, warehouse.m_warehouse_id AS deliver_to
FROM :organisations AS organisation
LEFT JOIN :main_warehouses AS warehouse ON warehouse.store = organisation.store
