"""Filter many series net of what they share, and put that back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ssmtax.data import periods
from ssmtax.forecasting.calendar import working_day_effects
from ssmtax.forecasting.pooled import calibration, distribution
from ssmtax.forecasting.pooled.breaks import LastShift
from ssmtax.forecasting.pooled.drifts import drift_log_odds
from ssmtax.forecasting.pooled.filters import Filtered, filter_series
from ssmtax.forecasting.pooled.noise import seasonal_noise
from ssmtax.forecasting.pooled.trend import CommonTrend
from ssmtax.forecasting.problem import Problem
from ssmtax.parallel import run_tasks

#: Series a task. Fixed, so that the numbers do not depend on how many workers share the blocks.
BLOCK = 120
#: How far back the method's own errors are followed.
ERROR_YEARS = 7


class Estimates(NamedTuple):
    """On the model's scale, trend included. Series are on the last axis."""

    centre: np.ndarray  # over the window
    sd: np.ndarray
    next_year: np.ndarray  # the centre over a year from the history's end, whatever the horizon
    fitted: np.ndarray  # one step ahead through the history
    cleaned: np.ndarray  # the history, with gaps filled and outliers drawn toward predictions
    errors: np.ndarray  # (origins, year, series)
    error_sd: np.ndarray
    trend_sd: np.ndarray  # (year, series): the common trend's part of that
    shift: LastShift

    def calibrated(
        self, in_logs: np.ndarray, steps: np.ndarray, places: int, draws: int
    ) -> distribution.Errors:
        """The distribution of the window's errors, by those of the past."""
        scores, steps = self.errors / self.error_sd, np.broadcast_to(steps, self.sd.shape)
        stretch = calibration.stretches(scores)
        spreads = np.median(self.error_sd[-1] * stretch, axis=0)
        of_panel, quantiles = calibration.error_quantiles(scores / stretch, spreads, places, draws)
        stretch *= calibration.widening(
            self.errors[..., in_logs], (self.error_sd * stretch)[..., in_logs], of_panel
        )
        by_period = np.take_along_axis(stretch, np.clip(steps, 1, len(stretch)) - 1, axis=0)
        on_trend = self.trend_sd / self.error_sd[-1]
        return distribution.Errors(scores, on_trend, self.sd * by_period, steps, quantiles)


def _joined(blocks: Sequence[Any]) -> Any:
    """Arrays, or named tuples of them, along the series."""
    if isinstance(blocks[0], np.ndarray):
        return np.concatenate(blocks, axis=-1)
    return type(blocks[0])(*map(_joined, zip(*blocks)))


def _filter_in_blocks(
    net: np.ndarray, in_logs: np.ndarray, origins: int, problem: Problem
) -> tuple[Filtered, LastShift]:
    year = problem.per_year
    noises = seasonal_noise(net, year, max(problem.horizon, year))
    new_year = -int(periods.positions(problem.history.index)[0]) % year
    settings = (year, new_year, origins, problem.horizon)
    tasks = [
        (*(a[..., i : i + BLOCK] for a in (net, noises, in_logs)), *settings)
        for i in range(0, net.shape[1], BLOCK)
    ]
    # Starting worker processes takes longer than filtering a few hundred series.
    jobs = 1 if problem.jobs is None and len(tasks) < 8 else problem.jobs
    blocks = run_tasks(filter_series, tasks, jobs=jobs, progress=problem.progress, label="series")
    filtered, shift = map(_joined, zip(*blocks))
    return filtered, shift


def estimate(
    values: np.ndarray,
    in_logs: np.ndarray,
    trend: CommonTrend,
    drifts: np.ndarray,
    steps: np.ndarray,
    problem: Problem,
) -> Estimates:
    """`drifts` is each series' expected growth a period beyond the trend, which it may leave.

    `steps` is how far ahead each period of the window lies, as in `Problem.steps`.
    """
    year, count = problem.per_year, len(values)
    origins, reach = min(ERROR_YEARS * max(year, 4), count), max(problem.horizon, year)
    # Monthly GDP moves with the working days too, and the trend already carries that part.
    detrended = np.where(in_logs, values - trend.level[:, None], np.nan)
    own = working_day_effects(detrended, problem.history.index, reach)
    own += np.arange(-count, reach)[:, None] * drifts * in_logs
    known = own + np.r_[trend.level, trend.ahead(count, reach)][:, None] * in_logs
    filtered, shift = _filter_in_blocks(values - known[:count], in_logs, origins, problem)

    def sd(variance: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        return np.sqrt(variance + trend.variance(ahead) * in_logs)

    in_a_year = np.arange(1, year + 1)[:, None]
    starts = np.arange(count - origins + 1, count + 1)
    targets = starts[:, None] + np.arange(year)
    foreseen = np.array([trend.ahead(t, year) for t in starts.tolist()])
    outcomes = np.pad(values, [(0, year), (0, 0)], constant_values=np.nan)[targets]
    # Against the trend as it turned out, whose own errors are no series' drift.
    log_odds = drift_log_odds(filtered.past, outcomes - known[targets])
    past, past_variance = filtered.past.mixed(log_odds)
    past += own[targets] + foreseen[:, :, None] * in_logs
    path, path_variance = filtered.path.mixed(log_odds)
    path, rows = path + known[: len(path)], slice(count - problem.overlap, None)
    return Estimates(
        path[rows],
        sd(path_variance[rows], np.maximum(steps, 1)),
        past[-1],
        path[:count],
        filtered.cleaned + known[:count],
        np.where(in_logs, distribution.deviation(outcomes, past), outcomes - past),
        sd(past_variance, in_a_year),
        sd(np.zeros(len(in_logs)), in_a_year),
        shift,
    )
