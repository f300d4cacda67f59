-- One row per template. Goods cannot be sold past either date. A number stays behind when its date is turned off.
SELECT
    id AS template,
    least(
        CASE WHEN shelf_life_state <> 'none' THEN shelf_life_time END,
        CASE WHEN expiration_state <> 'none' THEN expiration_time END
    ) AS days
FROM product_template;

-- Without the module stock_lot_sled.
SELECT NULL::int AS template, NULL::int AS days WHERE false;
