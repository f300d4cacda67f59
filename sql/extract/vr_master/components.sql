-- One row per store, item that it makes, and ingredient whose stock the item's first recipe takes down.
-- A pack that is associated with a single item is not here: the stock log books its sales on that item.
SELECT
    recipe.store,
    recipe.sku,
    ingredient.id_produto AS component_sku,
    -- It takes qtdembalagemreceita of a package that holds qtdembalagemproduto, such as 600 g of 1,000.
    sum(ingredient.qtdembalagemreceita::numeric / ingredient.qtdembalagemproduto / recipe.yield) AS quantity
FROM (
    SELECT DISTINCT ON (used.id_loja, made.id_produto)
        used.id_loja AS store, made.id_produto AS sku, receita.id, made.rendimento AS yield
    FROM receita
    JOIN receitaloja AS used ON used.id_receita = receita.id
    JOIN receitaproduto AS made ON made.id_receita = receita.id
    WHERE receita.id_situacaocadastro = 1 AND made.rendimento > 0
    ORDER BY used.id_loja, made.id_produto, receita.id
) AS recipe
JOIN receitaitem AS ingredient ON ingredient.id_receita = recipe.id
WHERE ingredient.baixaestoque AND ingredient.id_produto <> recipe.sku
    AND ingredient.qtdembalagemreceita > 0 AND ingredient.qtdembalagemproduto > 0
GROUP BY recipe.store, recipe.sku, ingredient.id_produto
