"""The columns of the trials, summary.csv, leaderboard.csv and timings.csv."""

CELL = ["variant", "protocol", "method", "n"]
COLUMNS = [
    *("study", *CELL, "trials", "mean_width", "sd_width", "coverage", "coverage_se"),
    *("bias", "rmse", "failures", "alpha", "truth", "effective_n", "bias_se", "rmse_se"),
    *("variance", "variance_se", "mean_squared_se", "width_ratio", "width_ratio_se"),
    *("rmse_ratio", "rmse_ratio_se", "failure_reason", "n_counts", "against"),
    *("width_difference", "width_difference_se", "coverage_difference", "coverage_difference_se"),
    *("calibrated_width", "calibrated_width_se", "calibrated_ratio", "calibrated_ratio_se"),
    "quantity",
]
# A study's own summary also has these, from which the leaderboard is made.
STUDY_COLUMNS = [
    *COLUMNS,
    *("stretch", "best_method", "ratio_to_best", "ratio_to_best_se", "without_width", "rows"),
]
TRIAL_COLUMNS = [
    *(*CELL, "trial", "truth", "estimate", "se", "lower", "upper", "failure", "classical_width"),
    *("rows", "n_counts", "details", "quantity", "seconds"),
]
LEADERBOARD_COLUMNS = [
    *("study", "method", "n", "trials", "coverage", "mean_width", "calibrated_width"),
    *("coverage_se", "mean_width_se", "calibrated_width_se", "calibrated_ratio"),
    *("calibrated_ratio_se", "best_method", "ratio_to_best", "ratio_to_best_se", "stretch"),
    *("pool_coverage", "rmse", "failures", "without_width", "fresh_failures", "rows", "truth"),
    *("reason", "against", "limit_ratio"),
]
# Methods share work on a draw, such as a tree that is grown once for every depth. On so many of a
# cell's first trials each works alone instead, and only those are timed.
TIMED_TRIALS = 15
TIMING_COLUMNS = ["study", "variant", "method", "n", "seconds"]
# Every study of the leaderboard has this nominal coverage.
PERCENT = 95
