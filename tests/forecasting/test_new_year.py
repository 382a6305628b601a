"""Levels that step at the turn of the calendar year, as laws make them."""

import numpy as np
import pandas as pd
import pytest

from ssmtax.forecasting.pooled import filters
from tests.forecasting.panels import MONTHS, run, steady


@pytest.mark.parametrize(("year", "new_year"), [(12, 0), (12, 7), (4, 1)])
def test_one_filter_agrees_with_a_dense_gaussian_forecast(monkeypatch, year, new_year):
    level, seasonal_step, at_once, count = 2.0, 0.2, 0.5, 3 * year + 1
    for name, value in [
        ("level_ratios", lambda year: (level,)),
        ("SEASONAL_RATIOS", (seasonal_step,)),
        ("_AT_NEW_YEAR", (at_once,)),
        ("OUTLYING", 1e3),  # so that nothing is discounted
        ("_ORDINARY", 1e3),
    ]:
        monkeypatch.setattr(filters, name, value)
    monkeypatch.setattr("ssmtax.forecasting.pooled.breaks.OUTLYING", 1e3)
    z = np.random.default_rng(0).normal(0, 0.1, (count, 1))
    t = np.arange(count + 2 * year)
    noise, noises = filters.noise_sd(z, year), np.ones((len(t), 1))
    bank = filters._Bank(z, noise, noises, np.ones(1, dtype=bool), year, new_year)
    seasonal = bank.cov[2:, 2:, 0, 0][np.ix_(t % year, t % year)]
    for period, value in enumerate(z):
        bank.update(period, value)
    found = bank.forecast(count, 2 * year)

    steps = level * ((1 - at_once) / year + at_once * (t % year == new_year))
    earlier, same_season = np.minimum.outer(t, t), (t[:, None] - t) % year == 0
    cov = 1e4 + steps.cumsum()[earlier] + np.eye(len(t))
    cov += seasonal + same_season * seasonal_step * (earlier // year + 1)
    weights = np.linalg.solve(cov[:count, :count], cov[:count, count:]).T
    variances = np.diag(cov[count:, count:] - weights @ cov[:count, count:])
    np.testing.assert_allclose(found.means[0], z[0] + weights @ (z - z[0]), atol=1e-8)
    np.testing.assert_allclose(found.variances[0, :, 0] / bank.noise[0, 0], variances)


def stepping_in(month):
    """Levels that step by 4% once a year, under 3% of noise."""
    names = [f"tax {k}" for k in range(60)]
    steps = np.random.default_rng(1).normal(0, 0.04, (len(MONTHS), len(names)))
    logs = pd.DataFrame(steps, MONTHS, names).mul(MONTHS.month == month, axis=0).cumsum()
    return steady(names, 2) * np.exp(logs), 100 * np.exp(logs)


@pytest.mark.parametrize("start", ["2008-01", "2008-06"])
def test_the_rest_of_the_year_is_known_sooner_after_a_step_in_january(start):
    def error_two_months_on(month):
        panel, truth = stepping_in(month)
        origins = [pd.Period(year=year, month=month + 1, freq="M") for year in (2015, 2016, 2017)]
        errors = [
            run(panel.loc[start:origin], 9, drivers=None, draws=50).mean[list(panel)].mean()
            / truth.loc[origin]
            for origin in origins
        ]
        return np.sqrt(np.mean(np.log(errors) ** 2))

    assert error_two_months_on(1) < 0.9 * error_two_months_on(7)
