-- One row per category, with the ids and names of all that lead to it from the widest.
WITH RECURSIVE category AS (
    SELECT id, ARRAY[id] AS ids, ARRAY[name::text] AS names
    FROM product_category
    WHERE parent IS NULL
    UNION ALL
    SELECT child.id, category.ids || child.id, category.names || child.name::text
    FROM product_category AS child
    JOIN category ON category.id = child.parent
)
SELECT id, ids, names FROM category;
