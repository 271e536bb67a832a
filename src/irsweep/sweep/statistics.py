"""Means, 95% intervals and percentiles over draws."""

import numpy as np
from scipy.special import stdtrit

from irsweep.settings.units import Real

PERCENTILES = (5, 25, 50, 75, 95)
STATISTICS = ("mean", "ci_low", "ci_high", *(f"p{level:02d}" for level in PERCENTILES))


def describe(samples: Real) -> Real:
    """(..., statistic) from (draw, ...). A draw with any NaN has failed and does not count.

    The interval is Student's t interval of the mean.
    """
    kept = samples[~np.isnan(samples).any(axis=tuple(range(1, samples.ndim)))]
    result = np.full((len(STATISTICS), *samples.shape[1:]), np.nan)
    if kept.size:
        result[0] = kept.mean(axis=0)
        result[3:] = np.percentile(kept, PERCENTILES, axis=0)
    if kept.size and len(kept) > 1:
        half = stdtrit(len(kept) - 1, 0.975) * kept.std(axis=0, ddof=1) / np.sqrt(len(kept))
        result[1], result[2] = result[0] - half, result[0] + half
    return np.moveaxis(result, 0, -1)
