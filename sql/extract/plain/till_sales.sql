-- One row per sale at the tills, with its time. Only for a ledger that has no times of its own.
SELECT * FROM till_sales
