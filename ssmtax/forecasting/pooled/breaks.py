"""Outliers that are no one-offs: a new calendar of payments, or a new level."""

from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.outliers import GROSS, OUTLYING, RUN

# In logs. Beyond it, draws with the given mean would mostly lie far below that mean.
_MOST_DOUBT = 0.5


def weight_of(squared_scores: np.ndarray) -> np.ndarray:
    """How much an observation counts in a filter."""
    return np.asarray(OUTLYING**2 / np.maximum(squared_scores, OUTLYING**2))


class Move(NamedTuple):
    shifted: np.ndarray  # (models, series): where the level has shifted
    back: np.ndarray  # and where it has come back
    state: np.ndarray  # (states, cells), of both kinds
    doubt: np.ndarray  # (seasons, cells): how far the other reading of the shift lies


class LastShift(NamedTuple):
    """Of each series, at the end of its history."""

    passed: np.ndarray  # (periods, series): where the last year was at a level that has ended
    start: np.ndarray  # the period in which it began, or -1 unless it stands
    #: It may not last. The level's signed standard deviation is its distance from last year's mean.
    doubt: np.ndarray
    #: (RUN - 1, series), the latest first: what was ignored of outliers that are no run yet
    discounted: np.ndarray

    def first_run(self, values: np.ndarray) -> np.ndarray:
        """(periods, series): the outliers that showed the new level, and are part of it."""
        since = np.isfinite(values) & (np.arange(len(values))[:, None] >= self.start)
        return np.asarray((self.start >= 0) & since & (since.cumsum(axis=0) <= RUN))


class Repeats:
    """Each season's last two values. Outliers on one side in both are a new calendar of payments.

    The filter discounts them year after year, so they bound its forecast instead. A forecast
    moves no further than the milder of the two, whether as it was or relative to the level.
    """

    def __init__(self, year: int, series: int) -> None:
        self.values, self.levels, self.sides = np.zeros((3, 2, year, series))

    def note(self, season: int, z: np.ndarray, level: np.ndarray, side: np.ndarray) -> None:
        for past, new in [(self.values, z), (self.levels, level), (self.sides, side)]:
            past[:, season] = np.where(np.isfinite(z), [past[1, season], new], past[:, season])

    def gap(self, season: int, z: np.ndarray) -> np.ndarray:
        """How far a value just noted lies from last year's, if both were outliers on one side."""
        repeated = self.sides[:, season].prod(axis=0) > 0
        return np.where(repeated, np.abs(z - self.values[0, season]), np.inf)

    def bound(self, forecast: np.ndarray, seasons: np.ndarray, level: np.ndarray) -> np.ndarray:
        values = self.values[:, seasons]
        both = np.concatenate([values, values + level - self.levels[:, seasons]])
        repeated = self.sides[:, seasons].prod(axis=0) > 0
        return np.where(repeated, np.clip(forecast, both.min(axis=0), both.max(axis=0)), forecast)


class Shifts:
    """Runs of outliers on one side, which move the level. Arrays end in (models, series)."""

    def __init__(self, year: int, models: int, in_logs: np.ndarray) -> None:
        self.year, self.in_logs, shape = year, in_logs, (models, len(in_logs))
        self.outliers, self.seasonals, self.repeated, self.ignored = np.zeros((4, RUN, *shape))
        self.dates = np.zeros((RUN, len(in_logs)), dtype=int)
        # The last shift: the state before it, its first period, and the one that ended it.
        self.former = np.full((2 + year, *shape), np.nan)
        self.began, self.ended = np.full((2, *shape), -1)

    def _returns(self, t: int, errors: np.ndarray, sd: np.ndarray, state: np.ndarray) -> np.ndarray:
        """How many values show that a recent gross shift has ended; 0 where it stands.

        One is enough if it lands on the former level, as a one-off hardly ever does. Otherwise it
        takes two outliers nearer that level, such as those in which deferred payments arrive.
        """
        j = 2 + t % self.year
        gap = (state[0] - self.former[0]) + (state[j] - self.former[j])
        last_two = np.array([self.outliers[-1] * (1 - self.repeated[-1]), errors])
        nearer = (np.abs(last_two + gap) < np.abs(last_two)).all(axis=0)
        recent = (self.ended < 0) & (t - self.began < RUN + max(self.year, RUN))
        home = np.abs(errors + gap) < OUTLYING * sd
        return np.where(home, 1, 2 * nearer) * recent * (np.abs(gap) > GROSS * sd)

    def _to_milder(self, sizes: np.ndarray, seasonal: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """(seasons, cells): from a shift by the run's ratio to one by its amount, if that is less.

        Payments put off to a tax's quiet months treble them, and say little of its peak. A fall
        mirrors a rise, or an abolished tax would keep what its peak had above those months.
        """
        above = np.maximum(seasonal - np.median(self.seasonals[:, cells], axis=0), 0)
        ratios = np.expm1(np.abs(sizes) * self.in_logs[cells.nonzero()[1]])
        return np.sign(sizes) * (np.log1p(ratios * np.exp(-above)) - np.log1p(ratios))

    def follow(
        self,
        t: int,
        errors: np.ndarray,
        sd: np.ndarray,
        seen: np.ndarray,
        repeated: np.ndarray,
        state: np.ndarray,
    ) -> Move:
        """Take in period t's errors. The predicted `state` is a level, a drift and the seasons.

        Outliers that have `repeated` last year's are a calendar of payments, and move no level.
        """

        def with_latest(past: np.ndarray, new: np.ndarray) -> np.ndarray:
            return np.where(seen, np.r_[past[1:], [new]], past)

        j, outlying = 2 + t % self.year, np.abs(errors) > OUTLYING * sd
        returns = (outlying & ~repeated) * self._returns(t, errors, sd, state)
        back = returns > 0
        run = with_latest(self.outliers, errors * (outlying & ~back))
        self.repeated = with_latest(self.repeated, repeated)
        self.ignored = with_latest(self.ignored, 1 - weight_of((errors / sd) ** 2))
        self.seasonals = with_latest(self.seasonals, state[j])
        self.dates = with_latest(self.dates, np.full(len(seen), t))
        shifted = seen & ((run > 0).all(axis=0) | (run < 0).all(axis=0))
        shifted &= self.repeated.mean(axis=0) < 0.5
        self.outliers = run * ~shifted

        cells = shifted | back
        sizes = np.median(run[:, cells], axis=0) * shifted[cells]
        doubt = self._to_milder(sizes, state[2:, cells], cells)
        doubt[j - 2] = 0
        onward = state[:, cells] + np.r_[[sizes, 0 * sizes], doubt]
        moved = np.where(back[cells], self.former[:, cells], onward)
        self.former[:, shifted] = state[:, shifted]
        self.began = np.where(shifted, self.dates[0], self.began)
        first_back = np.where(returns > 1, self.dates[-2], t)
        self.ended = np.where(back, first_back, np.where(shifted, -1, self.ended))
        return Move(shifted, back, moved, doubt)

    def last(self, weights: np.ndarray, level: np.ndarray, periods: int) -> LastShift:
        """As the likeliest model that has one sees it, if most of the weight agrees."""
        ignored = self.outliers * self.ignored * (1 - self.repeated) * self.in_logs
        discounted = (weights * ignored[:0:-1]).sum(axis=1)
        weights = weights * (self.began >= 0)
        began, ended, size = (
            np.take_along_axis(values, weights.argmax(axis=0)[None], 0)[0]
            for values in (self.began, self.ended, level - self.former[0])
        )
        # Some models see the same shift a little sooner or later.
        agreed = (weights * (np.abs(self.began - began) < RUN)).sum(axis=0) > 0.5
        stands, dates = agreed & (ended < 0), np.arange(periods)[:, None]
        passed = agreed & (began <= dates) & (dates < ended) & (dates >= periods - self.year)
        doubt = np.where(stands & self.in_logs, size, 0)
        doubt *= np.maximum(1 - (periods - began) / self.year, 0)
        doubt = doubt.clip(-_MOST_DOUBT, _MOST_DOUBT)
        return LastShift(passed, np.where(stands, began, -1), doubt, discounted)
