"""Find the columns that are sums of others, whatever their names, so that no total counts twice."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from ssmtax.forecasting.keys import keys_of

# Only the recent past counts: older totals may hold taxes that the file no longer lists.
_RECENT_PERIODS = 36
_ROWS_A_COLUMN = 4
_LEAST_VALUES, _MOST_ROWS = 8, 600
# Among more columns only the sum of them all is sought, since each one takes a regression.
_MOST_REGRESSED = 120
# Published totals disagree with their parts now and then.
_AGREEING = 0.8
# As shares of the total: what is put down to rounding even where none shows, as after deflating;
# and beyond what a row is too coarse to tell anything.
_LEAST_GAP, _MOST_GAP = 1e-3, 2e-2
_CLEARLY = 5


class Subtotals(NamedTuple):
    """Each column's parts, which may be subtotals too."""

    sure: dict[str, list[str]]
    #: Equal to one other column, or to a sum in fixed proportions. Shares of one fund, as FPM's
    #: are, do that by chance: 0.6 + 1.0 = 1.6.
    doubtful: dict[str, list[str]]


def _last_digit(values: np.ndarray) -> float:
    """The unit to which the values were rounded, or zero."""
    for unit in 10.0 ** np.arange(6, -5, -1):
        if np.allclose(values, np.round(values / unit) * unit, rtol=1e-12, atol=0):
            return float(unit)
    return 0.0


def _agreeing(total: np.ndarray, parts: np.ndarray, unit: float) -> np.ndarray:
    """The rows in which the parts add up to the total; none, if those are too few."""
    rounding, sizes = unit * math.sqrt(parts.shape[1] + 1), np.abs(total)
    telling = rounding <= _MOST_GAP * sizes
    close = telling & (np.abs(total - parts.sum(axis=1)) <= (_LEAST_GAP * sizes).clip(rounding))
    enough = close.sum() >= _AGREEING * telling.sum() and len({*total[close]}) >= _LEAST_VALUES
    return close & enough


def _shares_vary(total: np.ndarray, parts: np.ndarray, unit: float) -> bool:
    """Whether the share of the largest part moves, and by more than the sum errs."""
    share = parts[:, np.abs(parts).sum(axis=0).argmax()] / total
    errors = (_CLEARLY * np.abs(total - parts.sum(axis=1))).clip(unit) / np.abs(total)
    smaller_side = min(np.abs(share).mean(), np.abs(1 - share).mean())
    least = max(errors.mean(), _LEAST_GAP * smaller_side, 1e-9)
    return bool(np.abs(share - np.median(share)).mean() > least)


def _regressed(total: np.ndarray, values: np.ndarray, tried: np.ndarray) -> Iterator[np.ndarray]:
    """The columns whose coefficient rounds to one: on all rows, then on those that fit best."""
    scale = np.abs(values).sum(axis=1)
    y, x = total / scale, values[:, tried] / scale[:, None]
    best = np.arange(len(y))
    for _ in range(3 if len(tried) else 0):
        weights = nnls(x[best], y[best], maxiter=50 * len(tried))[0]
        yield tried[np.round(weights) == 1]
        best = np.abs(y - x @ weights).argsort()[: math.ceil(_AGREEING * len(y))]


def _candidates(total: np.ndarray, values: np.ndarray, others: np.ndarray) -> Iterator[np.ndarray]:
    """Sets of the columns `others` that may add up to `total`."""
    yield others
    if len(others) < _MOST_REGRESSED:
        sizes = values[:, others].sum(axis=0) * np.sign(total.sum())
        smaller = sizes <= (1 + _LEAST_GAP) * abs(total.sum())
        yield from _regressed(total, values, others[(sizes > 0) & smaller])
        # Net of deductions, a sum can be smaller than its parts.
        if len(deductions := others[sizes < 0]):
            gross = total - values[:, deductions].sum(axis=1)
            for parts in _regressed(gross, values, others[sizes > 0]):
                yield np.r_[parts, deductions]


def _sums_among(values: np.ndarray) -> Iterator[tuple[int, np.ndarray, bool]]:
    """Each column that adds up others, those, and whether it is sure. Smaller sums come first."""
    values = values[np.count_nonzero(values, axis=1) > 1]
    unit, live = _last_digit(values), values.any(axis=0)
    sizes, signs = np.abs(values).sum(axis=0), np.sign(values.sum(axis=0))
    by_size, doubtful = sizes.argsort().tolist(), np.zeros_like(live)
    for j in by_size[-1:] if live.sum() > _MOST_REGRESSED else by_size:
        rows, others = values[values[:, j] != 0], np.flatnonzero(live)
        if len(rows) < _LEAST_VALUES:
            continue
        total, others = rows[:, j], others[others != j]
        # The doubtful may be series in their own right, which the grand total includes.
        everything = [np.r_[others, np.flatnonzero(doubtful)]] if doubtful.any() else []
        for parts in chain(everything, _candidates(total, rows, others)):
            if not (close := _agreeing(total, rows[:, parts], unit)).any():
                continue
            sure = _shares_vary(total[close], rows[close][:, parts], unit)
            # A series that is nearly all of its subtotal is no copy of it.
            if sure or sizes[parts].max() <= sizes[j] or (signs[parts] != signs[j]).any():
                live[j], doubtful[j] = False, not sure
                yield j, parts, sure
                break


def _recent_rows(cube: np.ndarray) -> np.ndarray:
    """(periods, groups, columns) as rows; a fixed sample of them, if they are many."""
    _, groups, columns = cube.shape
    recent = max(_RECENT_PERIODS, _ROWS_A_COLUMN * min(columns, _MOST_REGRESSED) // groups)
    rows = cube[-recent:].reshape(-1, columns)
    return rows[np.random.default_rng(0).permutation(len(rows))[:_MOST_ROWS]]


def find_subtotals(frame: pd.DataFrame) -> Subtotals:
    """With names like "SP/ipva", a sum of taxes must hold in all places, and the other way."""
    names = np.array(frame.columns, dtype=object)
    places, taxes = (pd.factorize(np.array(side))[0] for side in zip(*keys_of(list(names))))
    grid = np.full((places.max() + 1, taxes.max() + 1), -1)
    grid[places, taxes] = np.arange(len(names))
    # The position -1, of a tax that a place lacks, is a column of zeros.
    values = np.c_[frame.fillna(0).to_numpy(), np.zeros(len(frame))]
    found = Subtotals({}, {})
    for cells in (grid, grid.T):
        for j, parts, sure in _sums_among(_recent_rows(values[:, cells])):
            for whole, members in zip(cells[:, j], cells[:, parts]):
                # A place that reports only its total keeps it.
                if whole >= 0 and values[:, members].any():
                    kind = found.sure if sure else found.doubtful
                    kind[names[whole]] = list(names[members[members >= 0]])
    return found
