-- One row per warehouse, product that it makes, and ingredient. It needs the module production.
-- A kit is not listed: Tryton moves the stock of its components, so the ledger already has their sales.
WITH recipe AS (
    -- The bill of materials that the warehouse last used. One that gets the product ready made has none.
    SELECT DISTINCT ON (warehouse, product) warehouse, product, bom
    FROM production
    WHERE state = 'done' AND type = 'assembly' AND bom IS NOT NULL
    ORDER BY warehouse, product, effective_date DESC, id DESC
),

own_unit AS (
    SELECT variant.id AS product, unit.factor, template.purchasable
    FROM product_product AS variant
    JOIN product_template AS template ON template.id = variant.template
    JOIN product_uom AS unit ON unit.id = template.default_uom
),

-- How much one batch makes, in the product's own unit.
batch AS (
    SELECT output.bom, output.product, sum(output.quantity * unit.factor / own_unit.factor) AS quantity
    FROM production_bom_output AS output
    JOIN product_uom AS unit ON unit.id = output.unit
    JOIN own_unit ON own_unit.product = output.product
    -- An item with components is never ordered, so one that can also be bought is left to be.
    WHERE output.quantity > 0 AND own_unit.purchasable IS NOT TRUE
    GROUP BY output.bom, output.product
)

SELECT
    recipe.warehouse AS store,
    recipe.product AS sku,
    input.product AS component_sku,
    sum(input.quantity * unit.factor / own_unit.factor / batch.quantity) AS quantity
FROM recipe
JOIN batch ON batch.bom = recipe.bom AND batch.product = recipe.product
JOIN production_bom_input AS input ON input.bom = recipe.bom
JOIN product_uom AS unit ON unit.id = input.unit
JOIN own_unit ON own_unit.product = input.product
-- Yesterday's dough in today's would make a circle.
WHERE input.quantity > 0 AND input.product <> recipe.product
GROUP BY recipe.warehouse, recipe.product, input.product
