"""Emptyshelf: finds empty shelves in a retailer's stock ledger."""
