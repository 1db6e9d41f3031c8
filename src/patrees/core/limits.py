"""The largest input that patrees accepts. docs/reference.md lists the same values."""

MAX_FEATURE_COLUMNS = 1_000  # with an indicator for each category; also a formula's terms
MAX_DEPTH = 20  # of PART's tree
MAX_DEGREE = 10  # of PAQ's polynomials
MAX_TRIALS = 1_000_000
MAX_CATEGORIES = 200  # also a classifier's classes, and contestants
MAX_EXPRESSION_LENGTH, MAX_EXPRESSION_DEPTH = 1_000, 50
MAX_LOOKS = 100
MAX_GROUPS = 10_000
MAX_ROWS = 100_000_000
MAX_TABLE_BYTES = 16 * 2**30  # after decompression too
MAX_MAGNITUDE = 1e50  # of any one value
