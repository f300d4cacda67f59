-- One row per component of a kit, or of a product that is made and has no vendor.
SELECT recipe.sku, recipe.component_sku, recipe.quantity
FROM :recipes AS recipe
WHERE recipe.quantity > 0 AND (recipe.is_kit OR recipe.sku NOT IN (SELECT sku FROM :vendors AS vendor))
