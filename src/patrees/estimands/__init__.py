"""The questions. Each says which means or which equation it needs, and combines the answers."""
