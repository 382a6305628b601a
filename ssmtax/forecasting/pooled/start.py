"""What the filters start from. In a short history it decides what they take for a season."""

import warnings

import numpy as np
import pandas as pd

from ssmtax.forecasting.outliers import GROSS, LEAST_PEERS, OUTLYING, robust_sd
from ssmtax.forecasting.pooled.years import by_year, nearby_medians

#: A variance, relative to the noise's, that rules nothing out.
DIFFUSE = 1e4
_LEAST_SEASONAL = 0.05
_SHORT_YEARS = 3
# Where most changes are equal their spread says nothing, whether or not it rounds to zero.
_TIED = 1e-9


def noise_sd(z: np.ndarray, year: int) -> np.ndarray:
    """Of each column, by the changes that it has itself: it may be far younger than the panel."""
    changes, yearly = np.diff(z, axis=0, prepend=np.nan), z[year:] - z[:-year]
    unseasonal = changes[year:] - changes[:-year]
    noise = robust_sd(unseasonal) / 2
    enough = np.isfinite(unseasonal).sum(axis=0) >= year
    noise = np.where(enough & (noise > _TIED), noise, robust_sd(changes) / np.sqrt(2))
    # A one-off spoils half as many yearly changes, which matters in a short sample.
    # But a few can agree by chance, so the bound is the looser the fewer they are.
    count = np.isfinite(yearly).sum(axis=0)
    at_most = robust_sd(yearly) / np.sqrt(2) * count / np.maximum(count - 2, 1)
    noise = np.where((count >= LEAST_PEERS) & (at_most > _TIED), np.fmin(noise, at_most), noise)
    return np.asarray(np.maximum(np.nan_to_num(noise, nan=0.3), 1e-3))


def _comes_back(z: np.ndarray, year: int) -> np.ndarray:
    """Which series' swings a year undoes. In the others, a step would pass for a slow seasonal."""
    values = pd.DataFrame(z)
    changes = values.diff(year)
    lasting = nearby_medians(changes, year).abs().max().fillna(changes.median().abs())
    return np.asarray(~(lasting > values.std()).to_numpy())


def seasonal_covariance(z: np.ndarray, year: int) -> np.ndarray:
    """(seasons, seasons, series): the prior's, for values in units of their noise.

    Independent effects explain the changes from one period to the next. A slow wave, such as a tax
    that tapers from January on, is far larger than its changes, and would be taken for the level.
    So each harmonic gets the variance that those changes imply, where that is more. Beyond three
    years the filters find such a wave anyway, and erratic series do better without.
    """
    if year == 1:
        return np.zeros((1, 1, z.shape[1]))
    changes = by_year(np.diff(z, axis=0, prepend=np.nan), year)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        typical = np.nanmedian(changes, axis=0)
        squares = np.nanmean(typical**2, axis=0)
    # A median of n values has about π/2n of their variance.
    years = np.maximum(np.isfinite(changes).sum(axis=0).mean(axis=0), 1)
    chance = np.pi / 2 / years
    independent = np.maximum(np.nan_to_num(squares / 2, nan=1) - chance, _LEAST_SEASONAL)

    # A seasonal's changes add up to zero over the year, which gives those not seen.
    unseen = np.isnan(typical)
    rest = -np.nansum(typical, axis=0) / np.maximum(unseen.sum(axis=0), 1)
    power = np.abs(np.fft.rfft(np.where(unseen, rest, typical), axis=0)[1:]) ** 2 / year
    gains = 2 - 2 * np.cos(2 * np.pi * np.fft.rfftfreq(year)[1:, None])  # of differencing
    # Changes have a variance of 2. Their power is `gains` if they are noise, and 2 if they last.
    waves = (power - np.maximum(gains, 2) * chance) / gains
    waves *= (years < _SHORT_YEARS) & _comes_back(z, year)
    spectrum = np.r_[[independent], np.maximum(waves, independent)].clip(max=DIFFUSE)
    lags = np.arange(year)[:, None] - np.arange(year)
    return np.fft.irfft(spectrum, year, axis=0)[lags]


def _firsts_of_few(z: np.ndarray, year: int) -> np.ndarray:
    """(periods, series): each season's first value, if it has too few to outvote that."""
    seen = np.isfinite(by_year(z, year))
    firsts = seen & (seen.cumsum(axis=0) == 1) & (seen.sum(axis=0) < LEAST_PEERS) & (year > 1)
    return np.asarray(np.concatenate(firsts)[: len(z)])


def confirmed_firsts(z: np.ndarray, year: int, noise: np.ndarray) -> np.ndarray:
    """(periods, series): the seasons' first values that are no outliers, however they stand out.

    Next year repeats them or, if it is not known, the next period keeps most of their jump.
    """
    firsts = _firsts_of_few(z, year)
    few = firsts.any(axis=0)
    if not few.any():
        return firsts
    z, sd = z[:, few], np.sqrt(2) * noise[few]
    values = pd.DataFrame(z)
    jumps, yearly = values.diff(), values.diff(-year)
    gaps = (yearly - yearly.median()).abs()
    repeated = (gaps < OUTLYING * sd) | (gaps < jumps.abs() / 2)
    held = yearly.isna() & (values.diff(-1) / jumps < 0.5)
    # The very first value sets the level. If it was partial, the rise after it is no season.
    opening = np.take_along_axis(gaps.to_numpy(), np.isfinite(z).argmax(axis=0)[None], 0)
    sound = _comes_back(z, year) & ~(opening > GROSS * sd)
    firsts[:, few] &= (repeated | held).to_numpy() & sound
    return firsts


def without_first_one_offs(z: np.ndarray, year: int) -> np.ndarray:
    """The values, with the first of a season's two replaced by the second if it is a one-off.

    A filter has nothing to hold the first against, so it would take the second for the outlier.
    Where the two are grossly apart, the one further from the periods nearby is taken for it. They
    must be a year apart: growth over a longer gap would be a guess.
    """
    firsts = _firsts_of_few(z, year)
    few = firsts.any(axis=0)
    if not few.any():
        return z
    values = pd.DataFrame(z[:, few])
    changes = values.diff(year)
    usual = changes.median().where(changes.count() >= LEAST_PEERS)
    gaps = changes - nearby_medians(changes, year).fillna(usual)
    apart = values - nearby_medians(values, year, sparse=True)
    odd = gaps.abs() > GROSS * np.sqrt(2) * noise_sd(z[:, few], year)
    # In both years, since the periods nearby mislead at the edge of a step.
    for first in (apart.shift(year), apart - gaps):
        odd &= first.abs() > (first + gaps).abs()
    moves = np.zeros_like(z)
    moves[:, few] = gaps.where(odd).shift(-year).fillna(0)
    return np.asarray(z + moves * firsts)
