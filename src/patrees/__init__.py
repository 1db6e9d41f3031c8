"""Confidence intervals from a few labels and many predictions."""
