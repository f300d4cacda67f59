-- One row per product and dated precondition of a promotion that any customer can have.
SELECT DISTINCT
    warehouse.ad_org_id AS store,  -- Without a warehouse, it is every store's.
    member.m_product_id AS sku,
    terms.startdate::date AS start_date,
    terms.enddate::date AS end_date
FROM m_promotion AS promotion
JOIN m_promotionprecondition AS terms ON terms.m_promotion_id = promotion.m_promotion_id
JOIN m_promotionline AS line ON line.m_promotion_id = promotion.m_promotion_id
JOIN m_promotiongroupline AS member ON member.m_promotiongroup_id = line.m_promotiongroup_id
LEFT JOIN m_warehouse AS warehouse ON warehouse.m_warehouse_id = terms.m_warehouse_id
WHERE promotion.ad_client_id IN (SELECT ad_client_id FROM :organisations AS organisation)
    AND promotion.isactive = 'Y' AND terms.isactive = 'Y' AND line.isactive = 'Y' AND member.isactive = 'Y'
    AND terms.c_bpartner_id IS NULL AND terms.c_bp_group_id IS NULL AND terms.promotioncode IS NULL
    AND terms.enddate >= :first
