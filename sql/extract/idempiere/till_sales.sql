-- One row per sale. A till's order is shipped as it is completed, so its row is created at the time of sale.
SELECT
    date,
    store,
    sku,
    created AS time,  -- A time on another day than the movement's is left out.
    -movementqty AS quantity
FROM :transactions AS moved
WHERE movementtype = 'C-'
