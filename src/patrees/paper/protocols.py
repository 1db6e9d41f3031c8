"""What the paper's claims ask of the trials that judge them."""

# A verdict on fewer trials may be provisional.
DEFAULT_TRIALS = 1_000
# The protocol under which the theorems' `N ≫ n` holds, and the least `N/n` that it draws.
AMPLE, AMPLE_ROWS_PER_LABEL = "fresh_40n", 40


def unlabelled_count(protocol: str, n: int, asked: int | None) -> int | None:
    """Return `N` for a trial with `n` labelled rows, or None where the source's own holds."""
    return max(AMPLE_ROWS_PER_LABEL * n, asked or 0) if protocol == AMPLE else asked
