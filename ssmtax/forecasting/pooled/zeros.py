"""Periods that bring nothing, or a refund: their chance, and the refund's size.

A series' zeros follow a rule that changes now and then: a steady rate, or a calendar of payments
with a rate of exceptions. Every way to divide the last years among rules is weighed by its
likelihood under Jeffreys' prior. The latest rule predicts its own observed rate, so a series that
was never zero has no chance of it.
"""

import numpy as np
from scipy.special import betaln, logsumexp, softmax

from ssmtax.forecasting.outliers import RUN

#: How far back zeros are counted.
ZERO_YEARS = 5
# How long each is expected to last. A suspension is a rule under which nothing has been paid.
_YEARS_OF_A_RULE, _YEARS_OF_A_SUSPENSION = 20, 1


def _tallies(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each span's periods seen and zeros, its calendar's unpaid seasons, and the exceptions to it.

    `counts` is (zero or not, span, season, series), and the first span starts with the data.
    """
    zeros, paid = counts.sum(axis=2)
    return zeros + paid, zeros, counts[0] > counts[1], counts.min(axis=0).sum(axis=1)


def _likelihoods(counts: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """In logs, of each rule over each span."""
    seen, zeros, unpaid, exceptions = _tallies(counts)
    steady = evidence[zeros, seen - zeros]
    calendar = evidence[unpaid.sum(axis=1), (~unpaid).sum(axis=1)]
    calendar += evidence[exceptions, seen - exceptions]
    # As in the filters, it takes a run to make a new level, and two years a new calendar.
    steady[1:][seen[1:] < RUN] = -np.inf
    calendar[(counts.sum(axis=0) < 2).any(axis=1) | ~unpaid.any(axis=1)] = -np.inf
    return np.array([steady, calendar])


def _chances(counts: np.ndarray) -> np.ndarray:
    """Of a zero in each season, by each rule over each span."""
    seen, zeros, unpaid, exceptions = _tallies(counts)
    rates = (np.array([zeros, exceptions]) / np.maximum(seen, 1))[:, :, None]
    return np.abs(np.array([np.zeros_like(unpaid), unpaid]) - rates)


def zero_chances(history: np.ndarray, year: int) -> np.ndarray:
    """Of being zero or less in each period of the next year, from (periods, series) values."""
    recent = history[-ZERO_YEARS * max(year, 2) :]
    length, some = len(recent), (recent <= 0).any(axis=0)
    chances = np.zeros((year, history.shape[1]))
    if some.any():
        tally = np.arange(max(length, year) + 1) + 0.5
        evidence = betaln(tally[:, None], tally) - betaln(0.5, 0.5)
        counts = np.zeros((2, length, year, some.sum()), dtype=np.int16)
        # Of the data before each period, and of a new rule that starts in it.
        before = np.zeros((length + 1, some.sum()))
        for t, values in enumerate(recent[:, some], 1):
            counts[:, :t, (t - 1 - length) % year] += np.array([[values <= 0], [values > 0]])
            likelihoods = _likelihoods(counts[:, :t], evidence) + before[:t]
            lives = np.where(counts[1, :t].any(axis=1), _YEARS_OF_A_RULE, _YEARS_OF_A_SUSPENSION)
            before[t] = logsumexp(likelihoods - np.log(lives * year), (0, 1))
        weights = softmax(likelihoods, (0, 1))[:, :, None]
        chances[:, some] = np.minimum((weights * _chances(counts)).sum(axis=(0, 1)), 1)
    return chances


def added_zeros(history: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The share of next year that is zero by its `chances`, less that of the last year."""
    last = history[-len(chances) :]
    return np.asarray(np.where(np.isnan(last), 0, chances - (last <= 0)).mean(axis=0))


def refund_sizes(history: np.ndarray, year: int) -> np.ndarray:
    """How far below zero such a period lies, relative to a positive one.

    It is the median of the last three years, so a single reversal counts for nothing.
    """
    span = max(year, 4)
    years = np.pad(history, [(3 * span, 0), (0, 0)], constant_values=np.nan)[-3 * span :]
    years = years.reshape(3, span, -1)
    below, above = (
        np.where(kind, years, 0).sum(axis=1) / np.maximum(kind.sum(axis=1), 1)
        for kind in (years <= 0, years > 0)
    )
    return np.median(np.divide(-below, above, out=np.zeros(above.shape), where=above > 0), axis=0)
