"""How common it is in a panel for a series to drift away from what it shares with the others.

In one series a lasting drift and a few shifts of level look alike, and only the first should be
extrapolated. The panel's past errors tell which has been the rule.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from ssmtax.forecasting.outliers import OUTLYING

# From one series in 150 to all but one.
_LOG_ODDS = np.linspace(-5, 5, 11)


class Outlook(NamedTuple):
    """Forecasts without a drift of the series' own, and with one. Series are on the last axis."""

    means: np.ndarray  # (2, ...)
    variances: np.ndarray  # (2, ...)
    evidence: np.ndarray  # the log Bayes factor for the second

    def mixed(self, log_odds: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance, given the prior odds of a drift."""
        chance = expit(self.evidence + log_odds)
        mean, variance = (a + chance * (b - a) for a, b in (self.means, self.variances))
        return mean, variance


def drift_log_odds(past: Outlook, outcomes: np.ndarray) -> float:
    """Their posterior mean, from (origins, a year's steps, series) forecasts and outcomes.

    The share of series that drift has a flat prior. As for the common trend, the likelihood is
    Laplace's, and counts one error for each year of each series.
    """
    mean, variance = past.mixed(0)
    year, sd = outcomes.shape[1], np.sqrt(variance)
    known = np.isfinite(outcomes - mean)
    scored = known.sum(axis=1) > year / 2
    if not scored.any():
        return 0.0

    def yearly(values: np.ndarray) -> np.ndarray:
        return np.sum(values, axis=1, where=known)[scored]

    errors = yearly(np.clip(outcomes - mean, -OUTLYING * sd, OUTLYING * sd))
    pulls, evidence = yearly(past.means[1] - past.means[0]), past.evidence[:, 0][scored]
    moves = (expit(evidence + _LOG_ODDS[:, None]) - expit(evidence)) * pulls
    sizes = np.maximum(np.mean(np.abs(errors - moves) / yearly(sd), axis=1), 1e-6)
    prior = np.log(expit(_LOG_ODDS) * expit(-_LOG_ODDS))
    return float(_LOG_ODDS @ softmax(prior - scored.sum() / year * np.log(sizes)))
