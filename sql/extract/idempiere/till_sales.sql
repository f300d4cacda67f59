-- One row per sale. A till's order is shipped as it is completed, so its row is created at the time of sale.
SELECT
    movementdate::date AS date,
    ad_org_id AS store,
    m_product_id AS sku,
    created AS time,  -- A time on another day than the movement's is left out.
    -movementqty AS quantity
FROM m_transaction
WHERE isactive = 'Y' AND movementtype = 'C-' AND movementdate >= :first AND movementdate < :last + 1
