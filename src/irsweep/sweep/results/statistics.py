"""Means, 95% intervals and percentiles over draws."""

import numpy as np
from scipy.special import betaincinv, stdtrit

from irsweep.settings.units import Real

PERCENTILES = (5, 25, 50, 75, 95)
STATISTICS = ("mean", "ci_low", "ci_high", *(f"p{level:02d}" for level in PERCENTILES))


def describe(samples: Real) -> Real:
    """(..., statistic) from (..., draw). A NaN is a draw that does not count.

    The interval is Student's t interval of the mean.
    """
    samples = np.ascontiguousarray(samples, dtype=float)
    count = (~np.isnan(samples)).sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(samples, axis=-1, keepdims=True) / count
        variance = np.nansum((samples - mean) ** 2, axis=-1, keepdims=True) / (count - 1)
        half = stdtrit(count - 1, 0.975) * np.sqrt(variance / count)
    ordered = np.sort(samples, axis=-1)  # NaN goes last
    rank = np.maximum(count - 1, 0) * np.array(PERCENTILES) / 100
    below, above = (
        np.take_along_axis(ordered, edge(rank).astype(int), axis=-1) for edge in (np.floor, np.ceil)
    )
    percentiles = below + (above - below) * (rank % 1)
    return np.concatenate([mean, mean - half, mean + half, percentiles], axis=-1)


def describe_share(flags: Real) -> Real:
    """The same for draws that are 0 or 1, with Clopper and Pearson's exact binomial interval."""
    result = describe(flags)
    hits, count = np.nansum(flags, axis=-1), (~np.isnan(flags)).sum(axis=-1)
    misses = count - hits
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), misses + 1, 0.025), 0)
    high = np.where(misses > 0, betaincinv(hits + 1, np.maximum(misses, 1), 0.975), 1)
    result[..., 1], result[..., 2] = (np.where(count > 0, edge, np.nan) for edge in (low, high))
    return result
