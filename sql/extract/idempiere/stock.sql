-- One row per organisation and item: book stock now, over all its locators and lots.
SELECT locator.store, storage.m_product_id AS sku, sum(storage.qtyonhand) AS on_hand
FROM m_storageonhand AS storage
JOIN :locators AS locator ON locator.m_locator_id = storage.m_locator_id
GROUP BY locator.store, storage.m_product_id
