# Snakemake loads this profile by itself.

# One data set that cannot be had does not hold up the other figures.
keep-going: true
# After an interruption the same command goes on. The workflow holds a lock of its own, which
# the kernel releases however the run ends, so none is ever left to remove by hand.
rerun-incomplete: true
nolock: true
scheduler: greedy
