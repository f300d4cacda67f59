-- One row per variant that has attributes, such as a size: their names, and what they add to the price.
SELECT
    has.product_product_id AS sku,
    string_agg(coalesce(value.name ->> language.code, value.name ->> 'en_US'), ', ' ORDER BY choice.id)
        AS names,
    sum(choice.price_extra) AS extra_price
FROM product_variant_combination AS has
JOIN product_template_attribute_value AS choice ON choice.id = has.product_template_attribute_value_id
JOIN product_attribute_value AS value ON value.id = choice.product_attribute_value_id
CROSS JOIN :language AS language
GROUP BY has.product_product_id;

-- For a login that may not read them.
SELECT NULL::int AS sku, NULL::text AS names, NULL::numeric AS extra_price WHERE false;
