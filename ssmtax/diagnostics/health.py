"""A health check of each series that needs no model: medians, and a periodogram."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ssmtax.data import periods
from ssmtax.data.flows import warn_if_cumulative
from ssmtax.data.frames import as_frame
from ssmtax.errors import listing

OUTLIER_SCORE = 5.0
BREAK_SCORE = 4.5
CYCLE_PVALUE = 0.05
_LEAST_VALUES = 12
COLUMNS = [
    "first", "last", "observations", "gaps", "gap_dates", "zeros", "negatives", "outliers",
    "breaks", "seasonal_strength", "cycle_period", "cycle_pvalue", "logs", "remark",
]  # fmt: skip


def _robust_sd(values: pd.Series) -> float:
    spread = float(stats.median_abs_deviation(values.dropna(), scale="normal"))
    return spread if spread > 1e-9 * values.abs().max() else float(values.std())


def _neighbours(values: pd.Series, width: int) -> tuple[pd.Series, pd.Series]:
    """The medians of the `width` values before each period, and of those from it on."""
    least = (width + 1) // 2 + 1
    before = values.shift(1).rolling(width, min_periods=least).median()
    return before, values[::-1].rolling(width, min_periods=least).median()[::-1]


def _decompose(y: pd.Series, year: int) -> tuple[pd.Series, pd.Series]:
    """A running-median trend and a median seasonal, which outliers and steps do not bend."""
    seasons, width = periods.positions(y.index) % year, max(year, 6) + 1
    seasonal = pd.Series(0.0, y.index)
    if year > 1 and y.count() >= 3 * year:
        trend = y.rolling(year, center=True, min_periods=year // 2 + 1).mean()
        for _ in range(2):
            seasonal = (y - trend).groupby(seasons).transform("median").fillna(0)
            trend = (y - seasonal).rolling(width, center=True, min_periods=1).mean()
    return (y - seasonal).rolling(width, center=True, min_periods=1).median(), seasonal


def _logs_verdict(y: pd.Series, year: int) -> str:
    """Logs suit when the spread within a stretch grows in proportion to its level."""
    if (y <= 0).any():
        return "no: zero or negative values"
    stretch = np.arange(len(y)) // max(year, 6)
    level, spread = y.groupby(stretch).median(), y.diff().abs().groupby(stretch).median()
    usable = spread > 0
    if usable.sum() < 4 or level[usable].max() < 1.25 * level[usable].min():
        return "either: the level hardly changes"
    line = stats.linregress(np.log(level[usable]), np.log(spread[usable]))
    if abs(line.slope - 0.5) < line.stderr:
        return "either: the data do not tell"
    return "yes" if line.slope > 0.5 else "no: the spread does not grow with the level"


def _breaks(adjusted: pd.Series, width: int) -> list[int]:
    before, after = _neighbours(adjusted, width)
    steps = after - before
    if steps.count() < _LEAST_VALUES:
        return []
    # Overlapping windows give a shaky spread, so it is floored at what a random walk plus noise
    # with the same short-run changes would give.
    one, three = (_robust_sd(adjusted.diff(lag)) ** 2 for lag in (1, 3))
    noise = np.sqrt(np.pi / 2 * one / width + max(three - one, 0) / 3 * width)
    scores = (
        ((steps - steps.median()) / max(_robust_sd(steps), noise)).abs().fillna(0).to_numpy().copy()
    )
    found = []
    while scores.max() > BREAK_SCORE:
        # Medians place a step only within their window; the best single split dates it.
        near = slice(max(scores.argmax() - width, 0), scores.argmax() + width)
        local = adjusted.iloc[near]
        misfit = [
            (local.iloc[:k] - local.iloc[:k].median()).abs().sum()
            + (local.iloc[k:] - local.iloc[k:].median()).abs().sum()
            for k in range(2, len(local) - 1)
        ]
        # Absolute errors often tie. The earliest split is taken, so that rounding does not choose.
        found.append(near.start + 2 + int(np.isclose(misfit, min(misfit), 1e-9, 0).argmax()))
        scores[near] = 0
    return sorted(set(found))


def _cycle(cleaned: pd.Series, year: int) -> tuple[float, float]:
    """The period of the highest periodogram peak above an AR(1) background, and its p-value."""
    values = cleaned.interpolate(limit_direction="both").to_numpy()
    steps = np.arange(len(values))
    values = values - np.polynomial.Polynomial.fit(steps, values, 2)(steps)
    if len(values) < 30 or values.std() == 0:
        return np.nan, np.nan
    whitened = values[1:] - (values[1:] @ values[:-1]) / (values @ values) * values[:-1]
    power = np.abs(np.fft.rfft(whitened, 8 * len(whitened))[1:]) ** 2
    lengths = 8 * len(whitened) / np.arange(1, len(power) + 1)
    band = (lengths >= max(1.5 * year, 2.5)) & (lengths <= len(values) / 2.5)
    if not band.any():
        return np.nan, np.nan
    # The background is local: a wandering level raises all the low frequencies alike.
    background = max(np.median(power[band]), np.median(power)) / np.log(2)
    independent = max(band.sum() / 8, 1)
    ratio = power[band].max() / background
    pvalue = min(1.0, 2 * independent * stats.f.sf(ratio, 2, max(independent, 2)))
    return float(lengths[band][power[band].argmax()]), float(pvalue)


def _check_series(y: pd.Series) -> dict[str, Any]:
    if not y.count():
        return {"observations": 0, "remark": "no values"}
    y = y.loc[y.first_valid_index() : y.last_valid_index()]
    year = periods.per_year(y.index) or 1
    row: dict[str, Any] = {
        "first": periods.label(y.index[0]),
        "last": periods.label(y.index[-1]),
        "observations": y.count(),
        "gaps": y.isna().sum(),
        "gap_dates": periods.runs_label(y.index[y.isna()]) if y.isna().any() else "",
        "zeros": (y == 0).sum(),
        "negatives": (y < 0).sum(),
    }
    if y.nunique() == 1 or y.count() < _LEAST_VALUES or (y == 0).sum() > y.count() / 2:
        reason = (
            "constant"
            if y.nunique() == 1
            else "too short"
            if y.count() < _LEAST_VALUES
            else "mostly zero"
        )
        return row | {"remark": reason}
    if any(y.diff(lag).std() <= 1e-9 * y.abs().max() for lag in (1, year)):
        return row | {"remark": "no noise"}
    row["logs"] = _logs_verdict(y, year)
    positive = y.where(y > 0)
    if positive.count() >= 0.8 * y.count() and not _logs_verdict(positive, year).startswith("no"):
        y = np.log(positive)
    trend, seasonal = _decompose(y, year)
    adjusted, left = y - seasonal, y - seasonal - trend
    # A running median often equals the value itself, so the spread is read off the shoulders.
    noise = max(left.abs().quantile(0.9) / 1.645, _robust_sd(adjusted.diff()) / np.sqrt(2))
    if noise <= 1e-9 * y.abs().max():
        return row | {"remark": "no noise"}
    outlying = left.abs() > OUTLIER_SCORE * noise
    cleaned = adjusted.mask(outlying)
    steps = _breaks(cleaned, max(year, 6))
    row["outliers"] = listing(map(periods.label, y.index[outlying]), 24)
    row["breaks"] = listing(map(periods.label, y.index[steps]), 24)
    if seasonal.any():
        # Fitting the seasonal uses up some of the noise, which would pass for seasonality.
        unexplained = left[~outlying].var() / (1 - year / y.count())
        row["seasonal_strength"] = max(0.0, 1 - unexplained / (left + seasonal)[~outlying].var())
    for at in steps:
        cleaned.iloc[at:] -= (
            cleaned.iloc[at : at + 6].median() - cleaned.iloc[max(at - 6, 0) : at].median()
        )
    period, row["cycle_pvalue"] = _cycle(cleaned, year)
    return row | {"cycle_period": period if row["cycle_pvalue"] < CYCLE_PVALUE else np.nan}


def diagnose(data: Any) -> pd.DataFrame:
    """A row a series: gaps, zeros, likely outliers and breaks, seasonality, cycles, and logs.

    `seasonal_strength` runs from 0 to 1. `cycle_period`, in observations, is given only where
    `cycle_pvalue` is below 0.05. These are leads to follow with a structural model.
    """
    frame = as_frame(data)
    warn_if_cumulative(frame)
    rows = [_check_series(frame[name]) for name in frame]
    table = pd.DataFrame(rows, pd.Index(frame.columns, name="series"), COLUMNS)
    counts = dict.fromkeys(["observations", "gaps", "zeros", "negatives"], 0)
    texts = dict.fromkeys(
        ["first", "last", "gap_dates", "outliers", "breaks", "logs", "remark"], ""
    )
    table = table.astype(dict.fromkeys(texts, object)).fillna(counts | texts)
    return table.astype(dict.fromkeys(counts, int))
