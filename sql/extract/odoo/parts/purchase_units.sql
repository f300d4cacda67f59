-- One row per vendor's price: the unit that it and its minimum are in. In Odoo 19 each has its own.
SELECT id AS offer_id, product_uom_id AS uom_id
FROM product_supplierinfo;

-- In Odoo 17 and 18 it is the product's purchase unit.
SELECT offer.id AS offer_id, template.uom_po_id AS uom_id
FROM product_supplierinfo AS offer
JOIN product_template AS template ON template.id = offer.product_tmpl_id;
