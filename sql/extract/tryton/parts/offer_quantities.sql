-- One row per supplier of a product, with quantities in the purchase unit.
SELECT id, quantity_minimal, quantity_rounding FROM purchase_product_supplier;

-- Without the module purchase_product_quantity.
SELECT NULL::int AS id, NULL::float AS quantity_minimal, NULL::float AS quantity_rounding WHERE false;
