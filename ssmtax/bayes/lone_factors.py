"""Find the series that a factor follows alone.

A series' own noise is white in this model, so a spare factor takes up the autocorrelation of one
series instead. The factors then "explain" that series, though it moves with no other.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from ssmtax.bayes.chains import Draws
from ssmtax.bayes.factor_state import FactorData
from ssmtax.errors import SsmtaxWarning, listing

_MOST_DRAWS = 100  # of each chain


def unshared_parts(covariance: np.ndarray, loadings: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Var(β_i′f | the other series at that date), as a share of series i's variance.

    Shapes, after any leading axes: `covariance` of f (k, k), `loadings` (m, k), `noise` (m,).
    """
    information = np.swapaxes(loadings / noise[..., None], -1, -2) @ loadings
    given_all = np.linalg.inv(np.linalg.inv(covariance) + information)
    left, common = (((loadings @ c) * loadings).sum(axis=-1) for c in (given_all, covariance))
    # Sherman-Morrison takes series i back out of what is given.
    return left / (1 - left / noise) / (common + noise)


def unshared_shares(data: FactorData, draws: Draws) -> np.ndarray:
    """Each series' posterior mean of `unshared_parts`, net of the static regressors."""
    step = math.ceil(draws["factors"].shape[1] / _MOST_DRAWS)
    factors, coefficients, noise = (
        draws[name][:, ::step] for name in ("factors", "coefficients", "idiosyncratic")
    )
    static = np.column_stack([np.ones(len(data.static)), data.static])
    factors = factors - static @ (np.linalg.pinv(static) @ factors)
    covariance = np.swapaxes(factors, -1, -2) @ factors / len(static)
    return unshared_parts(covariance, coefficients[..., data.n :], noise).mean(axis=(0, 1))


def warn_of_lone_factors(data: FactorData, draws: Draws, names: Sequence[str]) -> None:
    lone = [name for name, share in zip(names, unshared_shares(data, draws)) if share > 0.5]
    if lone and len(names) > 1:
        warnings.warn(
            f"The factors take up movements of {listing(lone)} that no other series shows: over "
            "half of the variance, seasonal aside. Do not read that variance share or rolling R² "
            "as common movement. Fewer factors, or more series, may avoid it.",
            SsmtaxWarning,
            stacklevel=3,
        )
