"""What counts as an outlier, in the filters and in regressions."""

import warnings

import numpy as np

#: Beyond this many standard deviations, the further out an observation is, the less it counts.
OUTLYING = 2.5
#: Beyond this many it is no revenue at all, but a one-off or a partial load; before, in part.
GROSS = 6.0
#: So many outliers in a row, all on one side, are a new level.
RUN = 3
#: It takes this many places, or periods, for their median to tell which one is the outlier.
LEAST_PEERS = 3
#: A regression is repeated without its worst values at most so many times.
REFITS = 4
# An outlier drags the fit, and with it its neighbours' residuals: by up to half of its own.
_NEAR_THE_WORST = 0.75


def robust_sd(values: np.ndarray) -> np.ndarray:
    """Of each column, from the median absolute deviation; NaN for an empty one."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return 1.4826 * np.nanmedian(np.abs(values - np.nanmedian(values, axis=0)), axis=0)


def worst_residuals(residuals: np.ndarray) -> np.ndarray:
    """Which are gross, and nearly as large as the largest. NaN is neither."""
    if np.isnan(residuals).all():
        return np.zeros(len(residuals), dtype=bool)
    sizes = np.abs(residuals - np.nanmedian(residuals))
    return sizes > max(GROSS * robust_sd(residuals), _NEAR_THE_WORST * np.nanmax(sizes), 1e-6)
