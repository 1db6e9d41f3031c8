"""What comes before an estimate: how many rows to label, and which."""
