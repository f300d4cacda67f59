-- One row per supplier or depot, or its terms with one store, which override it.
SELECT * FROM suppliers
