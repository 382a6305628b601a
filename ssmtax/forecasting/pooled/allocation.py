"""Share out the gap between the forecast of a group's total and the sum of its series'."""

from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.keys import split_names

_MOST_ADJUSTMENT = 1.25
# In logs. A larger standard deviation comes from a series' jumps, and says little of its mean.
_MOST_SD = 1.5


class Parts(NamedTuple):
    """The series' own forecasts over the window, as (periods, series)."""

    means: np.ndarray  # in currency
    doubts: np.ndarray  # their relative standard deviations, the chance of a zero included
    sds: np.ndarray  # those of their logs alone
    undone: np.ndarray  # (series,): their relative change if a shift of the last year were undone

    def of(self, members: list[int]) -> "Parts":
        return Parts(*(values[..., members] for values in self))

    @property
    def skews(self) -> np.ndarray:
        """In logs, from a lognormal's median to its mean."""
        return np.asarray(np.minimum(self.sds, _MOST_SD) ** 2 / 2)


class Gap(NamedTuple):
    """From the sum of a group's series to the forecast of its total, as shares of that sum."""

    size: np.ndarray  # (periods,)
    usual: float  # what a typical year collects beyond that sum
    #: (periods,): what the total's last year owed to zeros and one-offs that the series leave out
    passing: np.ndarray


def are_related(names: list[str]) -> bool:
    """Whether the series move toward their places' totals.

    A lone series is its own total, and last year's would only draw it back from its level.
    """
    return len(names) > 1 and bool(split_names(names))


def _spread(sizes: np.ndarray, doubts: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """The less sure a series' forecast, the more of the gap it takes."""
    return np.asarray(1 + doubts * (gap / np.maximum(np.average(doubts, 1, sizes), 1e-9))[:, None])


def _carried(pulls: np.ndarray, surprise: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """How much of each of the (periods, causes) pulls the total has carried on, from 0 to 1.

    That is the regression of their sum on the gap's `surprise`, which also has this variance.
    """
    net = pulls.sum(axis=1)
    explained = net * np.clip(surprise * net / np.maximum(net**2 + noise, 1e-18), 0, 1)
    # Receipts that moved from one series to another leave no gap, and stay where they went.
    along = pulls * net[:, None] > 0
    reach = np.where(along.any(axis=1), pulls.sum(axis=1, where=along), 1)
    return np.asarray(along * (explained / reach)[:, None])


def related_factors(parts: Parts, gap: Gap, year: int) -> np.ndarray:
    """That bring the sum of a place's series to its total in each period, within limits.

    A total is slow to see what happens to one of its series, which is no news about the others.
    A series that shifted takes that part of the gap itself, since the shift may not last. The
    part that comes from zeros and one-offs is dropped.
    """
    shares = parts.means / parts.means.sum(axis=1, keepdims=True)
    pulls = np.column_stack([shares * parts.undone, gap.passing]) * (shares.shape[1] > 1)
    noise = np.sum((shares * parts.sds) ** 2, axis=1) / year  # of a year's mean error
    carried = _carried(pulls, gap.size - gap.usual, noise)
    back = 1 + carried[:, :-1] * parts.undone
    shares, target = shares * back, 1 + gap.size - carried[:, -1] * gap.passing
    wanted = _spread(shares, parts.doubts, target / shares.sum(axis=1) - 1)
    room = np.average(np.exp(parts.skews), 1, np.abs(shares))[:, None]
    return np.asarray(back * np.clip(wanted, 1 / _MOST_ADJUSTMENT, _MOST_ADJUSTMENT * room))


def unrelated_factors(parts: Parts, gap: Gap) -> np.ndarray:
    """One's shift must not move the others.

    So each may only rise from the median, which a filter in logs gives, to its lognormal mean.
    """
    return np.clip(_spread(parts.means, np.expm1(parts.skews), gap.size), 1, np.exp(parts.skews))
