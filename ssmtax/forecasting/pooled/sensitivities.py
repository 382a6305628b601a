"""How a tax, or one series, responds to the drivers beyond the common trend.

Royalties follow the price of oil for good. A tax on cars falls further than others in a
recession, but only for a while.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.forecasting.keys import group_by_key, split_names
from ssmtax.forecasting.pooled.dummies import unlearnt
from ssmtax.forecasting.pooled.filters import level_ratios
from ssmtax.forecasting.pooled.growth import common_growth
from ssmtax.forecasting.pooled.response import (
    first_year_of_a_step,
    last_quarter_mean,
    passing_terms,
)
from ssmtax.forecasting.pooled.selection import averaged_regressions
from ssmtax.forecasting.pooled.trend import driver_terms
from ssmtax.forecasting.problem import Problem
from ssmtax.statespace.model import covariance_root


class Responses(NamedTuple):
    """Posterior moments of the coefficients. A series' error is its tax's plus its own."""

    mean: np.ndarray  # (series, terms)
    own_cov: np.ndarray  # (series, terms, terms)
    tax_cov: np.ndarray  # (taxes, terms, terms)
    tax: np.ndarray  # (series,): positions in `tax_cov`

    @property
    def learnt(self) -> np.ndarray:
        own, of_tax = (np.einsum("sii->s", cov) for cov in (self.own_cov, self.tax_cov))
        return np.asarray(own + of_tax[self.tax] > 0)

    def to_a_step(self, driver: int, year: int) -> tuple[np.ndarray, np.ndarray]:
        """(series, 2): in a rise's first year and in the long run; then their standard errors."""
        first = first_year_of_a_step(year)
        spans = np.array([first, np.arange(len(first)) == 0])
        own = slice(driver * len(first), (driver + 1) * len(first))
        cov = self.own_cov[:, own, own] + self.tax_cov[:, own, own][self.tax]
        variances = np.einsum("ki,sij,kj->sk", spans, cov, spans)
        return self.mean[:, own] @ spans.T, np.sqrt(variances.clip(0))


class Sensitivities(NamedTuple):
    """The terms go driver by driver: its lasting one, and then its passing ones."""

    responses: Responses
    terms: np.ndarray  # (paths, window, terms)
    #: (window, terms): what multiplies the error in a coefficient.
    exposure: np.ndarray

    @property
    def factors(self) -> np.ndarray:
        """(window, series)."""
        return np.exp(self.terms.mean(axis=0) @ self.responses.mean.T)

    def errors(self, series: slice, draws: int, rng: np.random.Generator, key: int) -> np.ndarray:
        """(window, series, draws), in logs: from the drivers' paths and from the coefficients.

        Calls with one `key` draw the same errors for a tax.
        """
        mean, own_cov, tax_cov, tax = self.responses
        mean, tax = mean[series], tax[series]
        if not mean.size:
            return np.zeros((len(self.exposure), len(mean), 1))

        def draw(cov: np.ndarray, source: np.random.Generator) -> np.ndarray:
            return covariance_root(cov) @ source.standard_normal((len(cov), draws))

        of_tax = {k: draw(tax_cov[k], np.random.default_rng([key, k])) for k in set(tax)}
        slopes = np.array([of_tax[k] + draw(cov, rng) for k, cov in zip(tax, own_cov[series])])
        surprises = (self.terms - self.terms.mean(axis=0)) @ mean.T
        return (self.exposure @ slopes).swapaxes(0, 1) + surprises.transpose(1, 2, 0)


def _terms(values: np.ndarray, count: int, year: int) -> np.ndarray:
    """One driver's, less its steady growth, which is the filters' to extrapolate.

    They average zero over the history's last year.
    """
    taxed = last_quarter_mean(values, year)
    slope = (taxed[0, year:count] - taxed[0, : count - year]).mean() / year
    lasting = taxed - slope * np.arange(taxed.shape[1])
    terms = np.dstack([lasting, passing_terms(values, slope, year)])
    return terms - terms[0, count - year : count].mean(axis=0)


def _models(drivers: int, terms_each: int) -> np.ndarray:
    """No response, one to a single driver, or one to all.

    A lasting response must add to a passing one, since months tell little about the long run.
    """
    subsets = np.unique(np.vstack([np.eye(drivers), np.ones(drivers)]), axis=0)
    kinds = np.array([np.arange(terms_each) > 0, np.ones(terms_each)])
    return np.vstack([np.zeros(drivers * terms_each), np.kron(subsets, kinds)]).astype(bool)


def _estimate(
    problem: Problem, in_logs: np.ndarray, terms: np.ndarray, logged: np.ndarray
) -> Responses:
    """Each tax's response, from its median over the places; then each series' beyond its tax's."""
    year, names = problem.per_year, list(problem.history)
    history = problem.history * np.where(in_logs, 1, np.nan)
    places = list(group_by_key(names, 0).values())
    taxes = list(group_by_key(names, 1).values()) if split_names(names) else []
    taxes = [members for members in taxes if 1 < len(members) < len(names)]
    # One more, with no response, is for the series that have no tax to share with.
    tax = np.full(len(names), len(taxes))
    for k, members in enumerate(taxes):
        tax[members] = k
    tax[~in_logs] = len(taxes)
    changes = np.log(history.where(history > 0)).diff(year).to_numpy()[year:]
    design, terms_each = terms[year:] - terms[:-year], terms.shape[1] // len(logged)
    sizes = history.abs().ewm(halflife=year).mean().iloc[-1].fillna(0).to_numpy()
    # An elasticity differs from the others' by about one at most.
    widest = np.repeat(np.where(logged, 1, np.inf), terms_each)
    settings = design, _models(len(logged), terms_each), widest, year

    def beyond(growth: np.ndarray) -> Responses:
        own = changes - growth[year:, None]
        medians = pd.DataFrame(own.T).groupby(tax).median().reindex(range(len(taxes)))
        shared = averaged_regressions(np.c_[medians.T, np.full(len(own), np.nan)], *settings)
        rest = averaged_regressions(own - design @ shared.mean[tax].T, *settings)
        mean = shared.mean[tax] + rest.mean
        # The response of the typical unit of revenue is the common trend's.
        typical = np.quantile(mean, 0.5, axis=0, weights=sizes, method="inverted_cdf")
        return Responses((mean - typical) * in_logs[:, None], rest.cov, shared.cov, tax)

    # Twice, since at first the panel's growth holds a part of each series' response.
    first = beyond(common_growth(history, year, places).to_numpy())
    return beyond(common_growth(history / np.exp(terms @ first.mean.T), year, places).to_numpy())


def without_sensitivities(problem: Problem, in_logs: np.ndarray) -> tuple[Problem, Sensitivities]:
    """The problem as if all series responded alike, and what puts their differences back."""
    history, year, window = problem.history, problem.per_year, len(problem.window)
    count, series = history.shape
    if problem.drivers.shape[1] == 0 or in_logs.sum() < 2 or count < 2 * year:
        none = Responses(
            np.zeros((series, 0)),
            np.zeros((series, 0, 0)),
            np.zeros((1, 0, 0)),
            np.zeros(series, int),
        )
        return problem, Sensitivities(none, np.zeros((1, window, 0)), np.zeros((window, 0)))
    values, logged = driver_terms(problem.drivers, problem.driver_paths)
    terms = np.dstack([_terms(driver, count, year) for driver in np.moveaxis(values, 2, 0)])
    exposure = unlearnt(terms.mean(axis=0), count, year, float(np.median(level_ratios(year))))
    responses = _estimate(problem, in_logs, terms[0, :count], logged)
    net = replace(problem, history=history / np.exp(terms[0, :count] @ responses.mean.T))
    return net, Sensitivities(responses, terms[:, -window:], exposure[-window:])
