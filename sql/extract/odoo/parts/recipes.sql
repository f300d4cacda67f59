-- One row per product and component of its first bill of materials, both in their own units.
SELECT
    made.id AS sku,
    line.product_id AS component_sku,
    round(sum(
        (line.product_qty * line_unit.size / component_unit.size)
        / (bill.product_qty * bill_unit.size / made_unit.size)
    ), 6) AS quantity,
    bill.type = 'phantom' AS is_kit
FROM (
    SELECT DISTINCT ON (variant.id) variant.id, variant.product_tmpl_id, candidate.id AS bom_id
    FROM mrp_bom AS candidate
    JOIN product_product AS variant ON variant.product_tmpl_id = candidate.product_tmpl_id
    WHERE candidate.active AND candidate.type IN ('phantom', 'normal') AND candidate.product_qty > 0
        AND (candidate.product_id IS NULL OR candidate.product_id = variant.id)
    -- A sale explodes a kit, whatever other bills the product has.
    ORDER BY
        variant.id, candidate.type = 'phantom' DESC, candidate.sequence, candidate.product_id, candidate.id
) AS made
JOIN mrp_bom AS bill ON bill.id = made.bom_id
JOIN mrp_bom_line AS line ON line.bom_id = bill.id
JOIN product_template AS made_template ON made_template.id = made.product_tmpl_id
JOIN product_template AS component ON component.id = line.product_tmpl_id
JOIN :units AS made_unit ON made_unit.id = made_template.uom_id
JOIN :units AS bill_unit ON bill_unit.id = bill.product_uom_id
JOIN :units AS component_unit ON component_unit.id = component.uom_id
JOIN :units AS line_unit ON line_unit.id = line.product_uom_id
WHERE line.product_qty > 0 AND line.product_id <> made.id
    -- A line may be for some variants only. Of each attribute that it names, this one needs a named value.
    AND NOT EXISTS (
        SELECT
        FROM mrp_bom_line_product_template_attribute_value_rel AS wanted
        JOIN product_template_attribute_value AS choice
            ON choice.id = wanted.product_template_attribute_value_id
        LEFT JOIN product_variant_combination AS has
            ON has.product_template_attribute_value_id = choice.id AND has.product_product_id = made.id
        WHERE wanted.mrp_bom_line_id = line.id
        GROUP BY choice.attribute_id
        HAVING count(has.product_product_id) = 0
    )
GROUP BY made.id, line.product_id, bill.type;

-- Without Manufacturing.
SELECT NULL::int AS sku, NULL::int AS component_sku, NULL::numeric AS quantity, false AS is_kit WHERE false;
