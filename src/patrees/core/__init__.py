"""What every layer shares: the sample, its design, the estimate, and errors and limits."""
