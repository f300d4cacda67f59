"""Orders in words, as tables, and as files for the supplier and the ERP."""
