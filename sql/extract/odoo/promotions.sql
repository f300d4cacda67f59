-- One row per warehouse, product and rule of a price list that lowers its price for a time.
SELECT DISTINCT
    list.store,
    variant.id AS sku,
    (rule.date_start AT TIME ZONE 'UTC')::date AS start_date,
    -- A rule that ends at midnight does not reach into the next day.
    ((rule.date_end - interval '1 second') AT TIME ZONE 'UTC')::date AS end_date
FROM product_pricelist_item AS rule
JOIN :price_lists AS list ON list.id = rule.pricelist_id
JOIN (
    SELECT '0_product_variant' AS applied_on, id AS target, id AS sku FROM product_product
    UNION ALL
    SELECT '1_product', product_tmpl_id, id FROM product_product
    UNION ALL
    -- A category's rule holds for those below it too. parent_path lists the ids from the top, as in '1/4/'.
    SELECT '2_product_category', above.id::int, product_product.id
    FROM product_product
    JOIN product_template ON product_template.id = product_product.product_tmpl_id
    JOIN product_category ON product_category.id = product_template.categ_id
    CROSS JOIN LATERAL unnest(string_to_array(rtrim(product_category.parent_path, '/'), '/')) AS above (id)
) AS covered ON covered.applied_on = rule.applied_on AND covered.target = CASE rule.applied_on
    WHEN '0_product_variant' THEN rule.product_id
    WHEN '1_product' THEN rule.product_tmpl_id
    ELSE rule.categ_id
END
JOIN product_product AS variant ON variant.id = covered.sku
JOIN product_template AS template ON template.id = variant.product_tmpl_id
LEFT JOIN :choices AS choices ON choices.sku = variant.id
WHERE rule.date_end >= :first - 1
    -- Chosen: a price that holds for more than a quarter is the usual price.
    AND rule.date_end - rule.date_start <= interval '92 days'
    AND CASE rule.compute_price
        WHEN 'fixed' THEN rule.fixed_price < template.list_price + coalesce(choices.extra_price, 0)
        WHEN 'percentage' THEN rule.percent_price > 0
        ELSE rule.base = 'list_price' AND (rule.price_discount > 0 OR rule.price_surcharge < 0)
    END
