-- One row per warehouse and product variant, since each warehouse has its own order points.
SELECT
    warehouse.id AS store,
    variant.id AS sku,
    concat_ws(' ', '[' || nullif(variant.code, '') || ']', template.name) AS description,
    (
        SELECT identifier.code
        FROM product_identifier AS identifier
        WHERE identifier.product = variant.id AND identifier.type = 'ean'
        ORDER BY identifier.sequence NULLS FIRST, identifier.id
        LIMIT 1
    ) AS barcode,
    category.names[1] AS category_1,
    category.names[2] AS category_2,
    category.names[3] AS category_3,
    category.names[4] AS category_4,
    variant.active AND template.active AS active,
    (variant.create_date AT TIME ZONE 'UTC')::date AS registered_on,
    (
        -- Before tax, like the ledger's values. A variant's own price comes before its template's.
        SELECT nullif(price.list_price, 0)
        FROM product_list_price AS price
        WHERE price.template = template.id AND (price.product IS NULL OR price.product = variant.id)
            AND price.company = company.id AND price.list_price IS NOT NULL
        ORDER BY price.product NULLS LAST
        LIMIT 1
    ) AS price,
    -- The supplier's price for its smallest quantity comes first, since an order's file gives this as the price.
    coalesce(
        (
            SELECT round(nullif(price.unit_price, 0) / bought.units, 6)
            FROM purchase_product_supplier_price AS price
            WHERE price.product_supplier = offer.id AND offer.currency = company.currency
            ORDER BY price.quantity, price.sequence DESC NULLS LAST, price.id DESC
            LIMIT 1
        ),
        nullif(cost.cost_price, 0)
    ) AS unit_cost,
    unit.name AS unit,
    party.supplier,
    -- What is bought by the dozen comes in twelves. What is weighed and bought by the kilogram has no pack.
    coalesce(quantities.quantity_rounding * bought.units, CASE WHEN bought.units > 1 THEN bought.units END) AS case_pack,
    quantities.quantity_minimal * bought.units AS min_order_qty,
    extract(epoch FROM offer.lead_time) / 86400 AS lead_time_days,
    limits.min_stock,
    limits.max_stock,
    -- Tryton neither watches nor refills the stock of a consumable.
    template.type = 'goods' AND template.consumable IS NOT TRUE AS is_stocked,
    replaced.product AS replaces_sku,
    life.days AS shelf_life_days
FROM product_product AS variant
JOIN product_template AS template ON template.id = variant.template
JOIN stock_location AS warehouse ON warehouse.type = 'warehouse'
CROSS JOIN :home_company AS company
JOIN product_uom AS unit ON unit.id = template.default_uom
LEFT JOIN product_uom AS purchase_unit ON purchase_unit.id = template.purchase_uom
-- How many of its own units one purchase unit holds.
CROSS JOIN LATERAL (SELECT coalesce(purchase_unit.factor / unit.factor, 1)::numeric AS units) AS bought
LEFT JOIN product_cost_price AS cost ON cost.product = variant.id AND cost.company = company.id
LEFT JOIN :offers AS offer ON offer.product = variant.id AND template.purchasable
LEFT JOIN :offer_quantities AS quantities ON quantities.id = offer.id
LEFT JOIN :parties AS party ON party.id = offer.party
LEFT JOIN :shelf_lives AS life ON life.template = template.id
-- A product may be in many categories. It goes by the first that it was put in, or else by its accounts'.
LEFT JOIN (
    SELECT DISTINCT ON (template) template, category FROM "product_template-product_category" ORDER BY template, id
) AS filed ON filed.template = template.id
LEFT JOIN :categories AS category ON category.id = coalesce(filed.category, template.account_category)
LEFT JOIN (
    SELECT store, product, sum(min_quantity) AS min_stock, sum(max_quantity) AS max_stock
    FROM :order_points AS point
    GROUP BY store, product
) AS limits ON limits.store = warehouse.id AND limits.product = variant.id
LEFT JOIN (
    SELECT replaced_by, max(id) AS product FROM product_product GROUP BY replaced_by
) AS replaced ON replaced.replaced_by = variant.id
