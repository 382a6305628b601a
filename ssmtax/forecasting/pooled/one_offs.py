"""One-offs and partial loads in a regression, where a single one could set an effect's size."""

import numpy as np

from ssmtax.forecasting.pooled.filters import GROSS, robust_sd

#: A regression is repeated without its worst values at most so many times.
REFITS = 4
# An outlier drags the fit, and with it its neighbours' residuals: by up to half of its own.
_NEAR_THE_WORST = 0.75


def worst_residuals(residuals: np.ndarray) -> np.ndarray:
    """Which are gross, and nearly as large as the largest. NaN is neither."""
    if np.isnan(residuals).all():
        return np.zeros(len(residuals), dtype=bool)
    sizes = np.abs(residuals - np.nanmedian(residuals))
    return sizes > max(GROSS * robust_sd(residuals), _NEAR_THE_WORST * np.nanmax(sizes), 1e-6)
