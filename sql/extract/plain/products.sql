-- One row per item, or an item in one store, which overrides it.
SELECT * FROM products
