-- One row per material transaction of a store. The store is the locator's, since both ends of a move
-- between organisations can carry the document's ad_org_id.
SELECT
    moved.movementdate::date AS date,
    locator.store,
    moved.m_product_id AS sku,
    moved.movementtype,
    moved.movementqty,
    moved.created,
    moved.c_projectissue_id IS NOT NULL AS is_for_project,
    ordered.price
FROM m_transaction AS moved
JOIN :locators AS locator ON locator.m_locator_id = moved.m_locator_id
LEFT JOIN :ordered_lines AS ordered ON ordered.m_inoutline_id = moved.m_inoutline_id
WHERE moved.isactive = 'Y' AND moved.movementdate >= :first AND moved.movementdate < :last + 1
    -- A drop shipment is booked in and out again, but never reaches a shelf.
    AND ordered.is_drop_shipment IS NOT TRUE
