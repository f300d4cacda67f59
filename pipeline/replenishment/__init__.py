"""From a forecast to what each store should order, and what a policy would have cost."""
