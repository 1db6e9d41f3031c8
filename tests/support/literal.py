"""Slow versions of the estimators, written straight from their definitions."""

from itertools import pairwise

import numpy as np


def candidates(column, n):
    present = column[~np.isnan(column)]
    if not len(present):
        return []
    quantiles = [np.quantile(present, j / n) for j in range(1, n)]
    return sorted({(low + high) / 2 for low, high in pairwise(quantiles)})


def leaves(x, z, r, depth, min_leaf):
    """Pairs of masks, over the labelled rows `x` and the unlabelled rows `z`."""
    thresholds = [candidates(column, len(x)) for column in z.T]

    def grow(own, others, levels):
        splits = []
        for j in range(x.shape[1]) if levels else []:
            for s in thresholds[j]:
                left = own & (x[:, j] <= s), others & (z[:, j] <= s)
                children = left, (own & ~left[0], others & ~left[1])
                if all(a.sum() >= min_leaf and b.any() for a, b in children):
                    splits.append((sum(term(r, a, b) for a, b in children), children))
        if not splits:
            return [(own, others)]
        least = min(value for value, _ in splits)
        children = next(pair for value, pair in splits if value <= least * (1 + 1e-10) + 1e-25)
        return [leaf for child in children for leaf in grow(*child, levels - 1)]

    return grow(np.ones(len(x), bool), np.ones(len(z), bool), depth)


def term(r, own, others):
    return others.mean() ** 2 * r[own].var(ddof=1) / own.sum()


def correction(x, z, r, depth, min_leaf):
    """Each unlabelled row's leaf mean, and the paper's variance."""
    found, means = leaves(x, z, r, depth, min_leaf), np.zeros(len(z))
    for own, others in found:
        means[others] = r[own].mean()
    return means, sum(term(r, *leaf) for leaf in found)


def part_mean(x, z, y, f, u, depth, min_leaf):
    """The estimate, and the paper's and the full standard error."""
    means, variance = correction(x, z, y - f, depth, min_leaf)
    return (u + means).mean(), variance**0.5, (variance + (u + means).var(ddof=1) / len(z)) ** 0.5


def part_regression(x, z, design, unlabelled_design, y, f, u, depth, min_leaf):
    inverse = np.linalg.inv(unlabelled_design.T @ unlabelled_design / len(z))
    fits = [correction(x, z, design @ row * (y - f), depth, min_leaf) for row in inverse]
    weights = inverse @ unlabelled_design.T
    theta = np.array([(b * u + means).mean() for b, (means, _) in zip(weights, fits, strict=True)])
    left = u - unlabelled_design @ theta
    return [
        (value, variance**0.5, (variance + (b * left + means).var(ddof=1) / len(z)) ** 0.5)
        for value, b, (means, variance) in zip(theta, weights, fits, strict=True)
    ]


def nearest_residuals(x, z, r):
    scale = z.std(axis=0)
    distances = (np.linalg.norm((x - point) / scale, axis=1) for point in z)
    return np.array([r[d <= d.min() * (1 + 1e-9)].mean() for d in distances])


def piecewise_residuals(x, z, r, degree):
    nodes = np.unique(x)
    values = np.array([r[x == node].mean() for node in nodes])
    starts = [min(start, len(nodes) - 1 - degree) for start in range(0, len(nodes) - 1, degree)]
    found = []
    for point in z:
        start = next((s for s in starts if point <= nodes[s + degree]), starts[-1])
        block = slice(start, start + degree + 1)
        found.append(np.polynomial.Polynomial.fit(nodes[block], values[block], degree)(point))
    return np.array(found)
