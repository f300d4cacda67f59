-- One row per location, with the warehouse that it lies in. A warehouse is a store.
-- Suppliers, customers and the transit between warehouses lie in none.
SELECT DISTINCT ON (location.id) location.id, location.type, warehouse.id AS store
FROM stock_location AS location
LEFT JOIN stock_location AS warehouse
    ON warehouse.type = 'warehouse' AND location."left" BETWEEN warehouse."left" AND warehouse."right"
ORDER BY location.id, warehouse."left" DESC;
