-- One row per warehouse and product variant, since vendors, costs and limits are not the same everywhere.
SELECT
    warehouse.id AS store,
    variant.id AS sku,
    -- Names are JSON with a key per language. en_US is always there, but renaming in another leaves it stale.
    concat_ws(
        ' ',
        '[' || variant.default_code || ']',
        coalesce(template.name ->> language.code, template.name ->> 'en_US'),
        '(' || choices.names || ')'
    ) AS description,
    variant.barcode,
    path.levels[1] AS category_1,
    path.levels[2] AS category_2,
    path.levels[3] AS category_3,
    path.levels[4] AS category_4,
    variant.active AND template.active AS active,
    variant.create_date::date AS registered_on,
    nullif(template.list_price + coalesce(choices.extra_price, 0), 0) AS price,
    -- The order's file has this as its price, so the vendor's comes before the stock's valuation.
    coalesce(vendor.price, cost.cost) AS unit_cost,
    vendor.supplier,
    coalesce(vendor.pack, pack.size) AS case_pack,
    vendor.min_order_qty,
    -- Goods that come by way of a depot do not take the vendor's time.
    CASE WHEN depot.supplied_by IS NULL THEN vendor.lead_time_days END AS lead_time_days,
    limits.min_stock,
    limits.max_stock,
    -- A kit must be forecast, so that its components are ordered.
    variant.id IN (SELECT sku FROM :tracked AS tracked)
        OR variant.id IN (SELECT sku FROM :recipes AS recipe WHERE is_kit) AS is_stocked,
    life.days AS shelf_life_days,
    buyer.name AS buyer,
    coalesce(unit.name ->> language.code, unit.name ->> 'en_US') AS unit
FROM stock_warehouse AS warehouse
CROSS JOIN :language AS language
CROSS JOIN product_product AS variant
JOIN product_template AS template ON template.id = variant.product_tmpl_id
LEFT JOIN product_category AS category ON category.id = template.categ_id
CROSS JOIN LATERAL (
    -- Odoo 17 and 18 put every category under one called All.
    SELECT string_to_array(regexp_replace(category.complete_name, '^All / ', ''), ' / ') AS levels
) AS path
LEFT JOIN :choices AS choices ON choices.sku = variant.id
LEFT JOIN :units AS unit ON unit.id = template.uom_id
LEFT JOIN :vendors AS vendor ON vendor.store = warehouse.id AND vendor.sku = variant.id
LEFT JOIN :buyers AS buyer ON buyer.partner_id = vendor.partner_id
LEFT JOIN :costs AS cost ON cost.company_id = warehouse.company_id AND cost.sku = variant.id
LEFT JOIN :packs AS pack ON pack.sku = variant.id
LEFT JOIN :limits AS limits ON limits.store = warehouse.id AND limits.sku = variant.id
LEFT JOIN :shelf_lives AS life ON life.product_tmpl_id = template.id
LEFT JOIN :depots AS depot ON depot.store = warehouse.id
