"""Reproduce "Prediction-Augmented Trees for Reliable Statistical Inference". See README.md."""


include: "workflow/Snakefile"


# An included file's rule is never the default.
rule _default:
    """The same as `all`."""
    input:
        everything(),
