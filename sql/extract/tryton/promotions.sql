-- One row per promotion and variant that it names, itself or by a category. It needs the module sale_promotion.
WITH by_product AS (
    SELECT promotion, product FROM "sale_promotion-product_product"
),

by_category AS (
    SELECT DISTINCT chosen.promotion, variant.id AS product
    FROM "sale_promotion-product_category" AS chosen
    JOIN :categories AS category ON chosen.category = ANY(category.ids)
    JOIN (
        SELECT template, category FROM "product_template-product_category"
        UNION ALL
        SELECT id, account_category FROM product_template
    ) AS filed ON filed.category = category.id
    JOIN product_product AS variant ON variant.template = filed.template
),

-- A promotion that names both products and categories is only for the products that are in both lists.
promoted AS (
    SELECT promotion, product
    FROM by_product
    FULL JOIN by_category USING (promotion, product)
    WHERE (by_product.product IS NOT NULL OR promotion NOT IN (SELECT promotion FROM by_product))
        AND (by_category.product IS NOT NULL OR promotion NOT IN (SELECT promotion FROM "sale_promotion-product_category"))
)

SELECT promoted.product AS sku, span.start_date, span.end_date
FROM sale_promotion AS promotion
JOIN promoted ON promoted.promotion = promotion.id
CROSS JOIN LATERAL (
    SELECT
        coalesce(promotion.start_date, (promotion.create_date AT TIME ZONE 'UTC')::date) AS start_date,
        -- One that was switched off still explains the sales up to its last change.
        least(
            coalesce(promotion.end_date, DATE 'infinity'),
            CASE
                WHEN NOT promotion.active
                    THEN (coalesce(promotion.write_date, promotion.create_date) AT TIME ZONE 'UTC')::date
            END
        ) AS end_date
) AS span
-- One for a price list is a deal with some customers, and not an offer on the shelf.
WHERE promotion.price_list IS NULL AND span.start_date <= span.end_date
