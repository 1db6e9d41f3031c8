"""One file from which a run can be repeated, and the check that it was."""
