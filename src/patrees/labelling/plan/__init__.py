"""How many rows to label."""
