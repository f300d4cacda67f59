-- One row per warehouse and product that has a vendor: the first one's terms, in the product's own unit.
SELECT DISTINCT ON (warehouse.id, variant.id)
    warehouse.id AS store,
    variant.id AS sku,
    partner.id AS partner_id,
    -- Names are not unique, so the order's file goes by the id.
    concat(left(partner.complete_name, 200), ' [', partner.id, ']') AS supplier,
    partner.email,
    CASE WHEN offer.delay BETWEEN 1 AND 365 THEN offer.delay END AS lead_time_days,
    CASE WHEN bought.units > 1 THEN bought.units END AS pack,
    CASE WHEN offer.min_qty > 0 THEN offer.min_qty * bought.units END AS min_order_qty,
    CASE WHEN offer.currency_id = company.currency_id AND offer.price > 0
        THEN round(offer.price * (1 - coalesce(offer.discount, 0) / 100) / nullif(bought.units, 0), 6)
    END AS price
FROM stock_warehouse AS warehouse
JOIN res_company AS company ON company.id = warehouse.company_id
JOIN product_supplierinfo AS offer ON offer.company_id IS NULL OR offer.company_id = company.id
JOIN res_partner AS partner ON partner.id = offer.partner_id AND partner.active
JOIN product_template AS template ON template.id = offer.product_tmpl_id
JOIN product_product AS variant ON variant.product_tmpl_id = template.id
JOIN :purchase_units AS purchase ON purchase.offer_id = offer.id
JOIN :units AS bought_in ON bought_in.id = purchase.uom_id
JOIN :units AS own ON own.id = template.uom_id
CROSS JOIN LATERAL (SELECT round(bought_in.size / own.size, 6) AS units) AS bought
WHERE (offer.product_id IS NULL OR offer.product_id = variant.id)
    AND coalesce(offer.date_start, current_date) <= current_date
    AND coalesce(offer.date_end, current_date) >= current_date
-- A vendor's further lines are usually discounts for quantity. The smallest is the one that binds.
ORDER BY
    warehouse.id,
    variant.id,
    min(offer.sequence) OVER (PARTITION BY warehouse.id, variant.id, partner.id),
    offer.min_qty * bought.units,
    offer.price / nullif(bought.units, 0),
    offer.id;

-- For a login that may not read them.
SELECT
    NULL::int AS store, NULL::int AS sku, NULL::int AS partner_id, NULL::text AS supplier,
    NULL::text AS email,
    NULL::int AS lead_time_days, NULL::numeric AS pack, NULL::numeric AS min_order_qty, NULL::numeric AS price
WHERE false;
