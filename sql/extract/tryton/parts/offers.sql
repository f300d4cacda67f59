-- One row per variant that has a supplier: the one that Tryton would choose, with its terms.
-- A variant's own suppliers come before those of its template.
SELECT DISTINCT ON (variant.id) variant.id AS product, offer.id, offer.party, offer.currency, offer.lead_time
FROM product_product AS variant
JOIN purchase_product_supplier AS offer
    ON offer.template = variant.template AND (offer.product IS NULL OR offer.product = variant.id)
JOIN :home_company AS company ON company.id = offer.company
WHERE offer.active
ORDER BY variant.id, offer.product NULLS LAST, offer.sequence NULLS FIRST, offer.id;
