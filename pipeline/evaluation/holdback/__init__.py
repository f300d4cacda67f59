"""The trial that shows what the worklist earns: who is held back, what they sold, and the difference."""
