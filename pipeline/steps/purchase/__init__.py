"""Records what buyers decide: an approved order, and the budget for stock."""
