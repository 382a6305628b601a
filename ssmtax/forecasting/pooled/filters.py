"""Robust Kalman filters for many series at once, averaged over a grid of signal-to-noise ratios.

The state is a level, a drift and one effect a season. Variances are relative to the noise's,
which is tracked as it changes. statsmodels filters one model at a time and cannot discount an
observation by its own surprise, so the recursions are batched here in NumPy.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.outliers import GROSS, OUTLYING
from ssmtax.forecasting.pooled.breaks import LastShift, Repeats, Shifts, weight_of
from ssmtax.forecasting.pooled.drifts import Outlook
from ssmtax.forecasting.pooled.start import (
    DIFFUSE,
    confirmed_firsts,
    noise_sd,
    seasonal_covariance,
    without_first_one_offs,
)

# Each axis runs from nearly fixed to nearly free. The variances are those of a year's change:
# the level's over a month's noise, and the seasonal's over a period's.
_LEVEL_RATIOS = (0.12, 0.5, 2.0, 8.0)
SEASONAL_RATIOS = (0.02, 0.2, 2.0)
#: The prior standard deviation of a lasting rate of growth: a year, in logs.
GROWTH_SD = 0.1
# A series' drift from the common trend is none, or its own.
_DRIFTS = (0, GROWTH_SD)
# Tax laws and assessed values tend to change with the calendar year. This share of the level's
# yearly variance comes at its turn, and the rest is spread evenly.
_AT_NEW_YEAR = (0, 0.5)
_VARIANCE_MEMORY_YEARS = 3
_WEIGHT_MEMORY_YEARS = 8
# One-step fit says only so much about a year ahead, so its evidence counts for a quarter.
_TEMPERING = 0.25
# In standard deviations: short of an outlier, whatever the rounding.
_ORDINARY = 0.99 * OUTLYING


class Filtered(NamedTuple):
    #: (origins, steps, series): a year ahead from each of the last origins, the final one included
    past: Outlook
    #: (periods, series): one step ahead through the sample, then on from its end
    path: Outlook
    cleaned: np.ndarray  # the data, with gaps filled and outliers drawn toward their predictions


def level_ratios(year: int) -> np.ndarray:
    """The level's yearly variance over a period's noise, which is the mean of its months'."""
    return np.array(_LEVEL_RATIOS) * 12 / year


class _Bank:
    """Arrays end in (models, series). States 0 and 1 are the level and drift; seasons follow."""

    def __init__(
        self,
        z: np.ndarray,
        noise: np.ndarray,
        noises: np.ndarray,
        in_logs: np.ndarray,
        year: int,
        new_year: int,
    ) -> None:
        grid = itertools.product(_DRIFTS, level_ratios(year), SEASONAL_RATIOS, _AT_NEW_YEAR)
        drift, level, seasonal_step, at_once = np.array(list(grid)).T[:, :, None]
        self.year, self.noises, shape = year, noises, (len(level), z.shape[1])
        turns = (np.arange(year) == new_year)[:, None, None]
        self.level_steps = level * ((1 - at_once) / year + at_once * turns)  # by season
        self.seasonal_step = seasonal_step * (year > 1)
        self.mean, self.cov = np.zeros((2 + year, *shape)), np.zeros((2 + year, 2 + year, *shape))
        self.mean[0] = np.nan_to_num(z[np.isfinite(z).argmax(axis=0), np.arange(shape[1])])
        self.cov[0, 0], self.cov[1, 1] = DIFFUSE, (drift / year / noise) ** 2
        self.cov[2:, 2:] = seasonal_covariance(z / noise, year)[:, :, None]
        self.former_cov = np.zeros_like(self.cov)  # had the last shift's periods been missing
        self.confirmed = confirmed_firsts(z, year, noise)
        self.noise = noise**2 / (1 + level / year / 2)
        self.evidence, self.shifts = np.zeros(shape), Shifts(year, len(level), in_logs)
        self.seen, self.repeats = np.zeros(shape[1]), Repeats(year, shape[1])

    def weights(self) -> np.ndarray:
        weights = np.exp(_TEMPERING * (self.evidence - self.evidence.max(axis=0)))
        return weights / weights.sum(axis=0)

    def forecast(self, t: int, count: int) -> Outlook:
        """Of the `count` periods from t on, averaged over the models with each kind of drift."""
        steps, cov = np.arange(1, count + 1), self.cov
        season, h = 2 + (t + steps - 1) % self.year, steps[:, None, None]
        mean = self.mean[0] + h * self.mean[1] + self.mean[season]
        variance = cov[0, 0] + cov[season, season] + 2 * cov[0, season]
        variance += h * (2 * cov[0, 1] + 2 * cov[1, season] + h * cov[1, 1])
        variance += self.level_steps[season - 2].cumsum(axis=0)
        variance += self.noises[t : t + count, None] * (
            1 + self.seasonal_step * np.ceil(h / self.year)
        )
        evidence = _TEMPERING * self.evidence.reshape(len(_DRIFTS), -1, len(self.seen))
        best = evidence.max(axis=1)
        weights = np.exp(evidence - best[:, None])
        whole = weights.sum(axis=1)

        def averaged(values: np.ndarray) -> np.ndarray:
            by_drift = values.reshape(-1, *weights.shape)
            return np.einsum("hdms,dms->dhs", by_drift, weights) / whole[:, None]

        means = [
            self.repeats.bound(values, season - 2, level)
            for values, level in zip(averaged(mean), averaged(self.mean[0]))
        ]
        factor = np.diff(best + np.log(whole), axis=0)
        return Outlook(np.array(means), averaged(variance * self.noise), factor)

    def _follow_shifts(self, t: int, z: np.ndarray, errors: np.ndarray, sd: np.ndarray) -> None:
        repeated = self.repeats.gap(t % self.year, z) < OUTLYING * sd
        move = self.shifts.follow(t, errors, sd, np.isfinite(z), repeated, self.mean)
        shifted, back, cells = move.shifted, move.back, move.shifted | move.back
        self.mean[:, cells] = move.state
        # A shift's doubts end with it, or the value that ended it would set the level.
        self.former_cov[0, 0] += self.level_steps[t % self.year]
        self.former_cov[:, :, shifted] = self.cov[:, :, shifted]
        self.cov[:, :, back] = self.former_cov[:, :, back]
        diagonal = np.einsum("ii...->i...", self.cov)
        diagonal[0, shifted] += sd[shifted] ** 2 / self.noise[shifted]
        # The milder reading is taken, and the other is as likely.
        diagonal[2:, cells] += move.doubt**2 / self.noise[cells] / 2

    def _innovations(self, t: int, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The errors, their variance over the noise's, and their covariance with the state."""
        j = 2 + t % self.year
        cross = self.cov[0] + self.cov[j]
        errors = np.where(np.isfinite(z), z - self.mean[0] - self.mean[j], 0)
        return errors, cross[0] + cross[j] + self.noises[t], cross

    def update(self, t: int, z: np.ndarray) -> np.ndarray:
        """Take in period t, and return its values cleaned."""
        mean, cov, j, seen = self.mean, self.cov, 2 + t % self.year, np.isfinite(z)
        mean[0] += mean[1]
        cov[0] += cov[1]
        cov[:, 0] += cov[:, 1]
        cov[0, 0] += self.level_steps[j - 2]
        cov[j, j] += self.seasonal_step * self.noises[t]
        errors, variance, _ = self._innovations(t, z)
        # A season may lie far outside its prior. That widens until the value is no outlier.
        wider = self.confirmed[t] * np.maximum((errors / _ORDINARY) ** 2 / self.noise - variance, 0)
        cov[j, j] += wider
        variance += wider
        scores = errors / np.sqrt(variance * self.noise)

        settled = seen & (self.seen >= self.year)
        self.evidence *= 1 - 1 / (_WEIGHT_MEMORY_YEARS * self.year)
        self.evidence -= settled * (np.log(variance * self.noise) / 2 + 3 * np.log1p(scores**2 / 5))

        weights = self.weights()
        level, score = (weights * mean[0]).sum(axis=0), (weights * scores).sum(axis=0)
        repeats = settled & (np.abs(score) > OUTLYING) & (self.year > 1)
        self.repeats.note(j - 2, z, level, np.sign(score) * repeats)

        self._follow_shifts(t, z, errors, np.sqrt(variance * self.noise))
        errors, variance, cross = self._innovations(t, z)
        squares = errors**2 / (variance * self.noise)
        surprise = np.sqrt((weights * squares).sum(axis=0))
        kept = seen * np.clip((GROSS - surprise) / (GROSS - OUTLYING), 0, 1)
        expected = (weights * (mean[0] + mean[j])).sum(axis=0)
        expected = self.repeats.bound(expected, np.array([j - 2]), level)[0]
        cleaned = kept * np.nan_to_num(z) + (1 - kept) * expected

        gain = cross * (seen * weight_of(squares) / variance)
        mean += gain * errors
        cov -= gain[:, None] * cross
        learning = settled / max(_VARIANCE_MEMORY_YEARS * self.year, 12)
        self.noise = np.maximum(
            self.noise * (1 + learning * (np.minimum(squares, OUTLYING**2) - 1)), 1e-8
        )
        self.seen += seen
        return np.where(self.seen > 0, cleaned, np.nan)


def filter_series(
    z: np.ndarray,
    noises: np.ndarray,
    in_logs: np.ndarray,
    year: int,
    new_year: int,
    origins: int,
    horizon: int,
) -> tuple[Filtered, LastShift]:
    """Filter (periods, series) values, with NaN for gaps, and forecast `horizon` periods on.

    `noises` scales the noise's variance in each period, those ahead included. `new_year` is the
    first period that opens a calendar year.
    """
    given, z = z, without_first_one_offs(z, year)
    # A one-off's stand-in agrees with the next year by construction, so it shows no noise.
    noise = noise_sd(np.where(z == given, z, np.nan), year)
    bank, periods = _Bank(z, noise, noises, in_logs, year, new_year), len(z)
    past, path, cleaned = [], [], []
    for t in range(periods + 1):
        if t > periods - origins:
            ahead = bank.forecast(t, year)
            ahead.means[:, :, (bank.seen <= year) & (t < periods)] = np.nan
            past.append(ahead)
        if t < periods:
            path.append(bank.forecast(t, 1))
            cleaned.append(bank.update(t, z[t]))
    future = bank.forecast(periods, horizon)
    path.append(future._replace(evidence=future.evidence.repeat(horizon, axis=0)))
    shift, tidy = bank.shifts.last(bank.weights(), bank.mean[0], periods), np.array(cleaned)
    # A level that has passed was a run of one-offs. Next year's forecasts stand in for them.
    np.copyto(tidy[-year:], past[-1].mixed(0)[0], where=shift.passed[-year:])
    by_origin = Outlook(*(np.stack(parts, axis=-3) for parts in zip(*past)))
    along = Outlook(*(np.concatenate(parts, axis=-2) for parts in zip(*path)))
    return Filtered(by_origin, along, tidy), shift
