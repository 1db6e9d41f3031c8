"""How the rows were sampled: weights, clusters, strata, label probabilities and shift."""
