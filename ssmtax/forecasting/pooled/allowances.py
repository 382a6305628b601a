"""What a typical year collects beyond the ordinary periods that a robust filter predicts."""

import numpy as np
from scipy.special import entr

from ssmtax.forecasting.keys import group_by_key, split_names
from ssmtax.forecasting.pooled.estimates import ERROR_YEARS
from ssmtax.forecasting.pooled.years import last_years
from ssmtax.forecasting.problem import name_all

# The filters take this long to learn a seasonal, so their errors until then say little.
_SETTLING_YEARS = 2
_NOTABLE_SHARE = 0.02


def _settled(known: np.ndarray, year: int) -> np.ndarray:
    return np.asarray(known.cumsum(axis=0) > _SETTLING_YEARS * year)


def _typical_ratio(actual: np.ndarray, expected: np.ndarray) -> float:
    """Of (years, groups) totals."""
    usable = (actual > 0) & (expected > 0)
    if not usable.any():
        return 1.0
    # Two imaginary years with no excess keep a short record from counting for much.
    trust = usable.sum() / (usable.sum() + 2)
    # A median needs three years to reject an odd one. Years with no excess make up the number.
    missing = max(3 - usable.any(axis=1).sum(), 0) * usable.any(axis=0).sum()
    ratios = np.r_[actual[usable] / expected[usable], np.ones(missing)]
    return float(np.median(ratios) ** trust)


def total_allowance(collected: np.ndarray, predicted: np.ndarray, year: int) -> float:
    """What a group collects in a typical year, over the sum of its one-step predictions."""
    settled = _settled(np.isfinite(collected), year)
    actual, expected = (
        last_years(np.where(settled, x, np.nan), year, ERROR_YEARS).sum(axis=1)
        for x in (collected, predicted)
    )
    return _typical_ratio(actual, expected)


def _by_tax(names: list[str]) -> dict[str, list[int]]:
    """Plain names are a tax each."""
    return group_by_key(names, 1) if split_names(names) else {n: [i] for i, n in enumerate(names)}


def _proneness(counts: np.ndarray, seen: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each series' rate of one-offs over its tax's, from their count in the periods seen.

    That is a Poisson rate's posterior mean under an exponential prior. By size they average 1.
    """
    expected = seen * (sizes @ counts) / (sizes @ seen)
    rates = (counts + 1) / (expected + 1)
    return np.asarray(rates / np.average(rates, weights=sizes))


def usual_one_offs(
    logs: np.ndarray, cleaned: np.ndarray, names: list[str], year: int
) -> np.ndarray:
    """Each series' part of its tax's one-offs in a typical year, over its ordinary receipts.

    An amnesty is rare in one place, but some place has one every year. Partial loads count
    against one-offs, since a late payment is both. `cleaned` is `logs` without either.
    """
    known = np.isfinite(logs + cleaned)
    known &= _settled(known, year)
    logs, cleaned = (np.where(known, x, 0) for x in (logs, cleaned))
    # A period counts for as much of its receipts as were a one-off.
    odd = -np.expm1(np.minimum(cleaned - logs, 0))
    paid, ordinary, counts, seen = (
        last_years(known * x, year, ERROR_YEARS).sum(axis=1)
        for x in (np.exp(logs), np.exp(cleaned), odd, 1.0)
    )
    shares = np.zeros(len(names))
    for own in _by_tax(names).values():
        excess = _typical_ratio(*(x[:, own].sum(1, keepdims=True) for x in (paid, ordinary))) - 1
        if excess > 0:
            shares[own] = excess * _proneness(*(x[:, own].sum(0) for x in (counts, seen, ordinary)))
    return shares


def one_off_sizes(draws: int, year: int) -> np.ndarray:
    """Ascending, with mean 1: an exponential amount once a year, and else none."""
    above = np.minimum(year * np.linspace(1, 0, draws + 1), 1)
    # The share of the mean that lies above each edge, so that few draws lose none of it.
    return np.asarray(-draws * np.diff(above + entr(above)))


def note_on_usual_one_offs(names: list[str], shares: np.ndarray, means: np.ndarray) -> list[str]:
    """`means`, as (periods, series), include the one-offs."""
    whole, cases = np.abs(means).sum(axis=0), []
    for tax, own in _by_tax(names).items():
        added = whole[own] @ (shares[own] / (1 + shares[own]))
        if added > _NOTABLE_SHARE * whole[own].sum():
            cases.append(f"{tax} ({added / whole[own].sum():.0%})")
    return name_all(
        "Taxes with one-offs in most years. This share of their mean stands for a typical year's, "
        "drawn as rare large amounts",
        cases,
    )
