-- One row per party. Names may repeat, so each has its code beside it, by which an order's file names it.
SELECT party.id, concat(party.name, ' [', party.code, ']') AS supplier, terms.supplier_lead_time AS lead_time
FROM party_party AS party
LEFT JOIN party_party_supplier_lead_time AS terms
    ON terms.party = party.id AND terms.company = (SELECT id FROM :home_company AS company);
