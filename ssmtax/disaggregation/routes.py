"""TD 1771's two-step route, and its pre-test of twelve procedures."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import as_frame, as_series, covering, over_periods, trim
from ssmtax.disaggregation.model import TemporalDisaggregation
from ssmtax.disaggregation.results import DisaggregationResults
from ssmtax.errors import DataWarning, InputError, check_choice

# In the order of the paper's Table A.1.
PRETEST_METHODS = ["ols", "fernandez", "chow-lin", "dynamic", "dynamic-difference", "dynamic-ar1"]


def disaggregate_in_two_steps(
    low: Any, middle: Any, high: Any, method: str = "chow-lin", **options: Any
) -> DisaggregationResults:
    """Take the `middle` indicator to the frequency of `high`, then split `low` on both.

    In the paper they are annual, bimonthly and monthly. The standard errors treat the first
    step's series as a given indicator. `options` are those of `TemporalDisaggregation`.
    """
    high = as_frame(high, "the indicators", "x")
    first = TemporalDisaggregation(middle, high, method, **options).fit()
    name = first.series.name
    both = high.loc[first.series.index].assign(
        **{f"{name} (split)" if name in high else name: first.series}
    )
    second = TemporalDisaggregation(low, both, method, **options).fit()
    second.first_step = first
    return second


def pretest(
    truth: Any, middle: Any, high: Any, *, frequency: str = "annual", **options: Any
) -> pd.DataFrame:
    """Rank the twelve procedures of TD 1771's Table A.1 where the true values are known.

    `truth` is summed to whole periods of `frequency` and split again, in one step on `high` and
    in two with `middle`. Rows are sorted by the root mean squared error, `rmse`.
    """
    check_choice("frequency", frequency, periods.MONTHS_IN)
    truth, high = trim(as_series(truth, "the true series")), as_frame(high, "the indicators", "x")
    if not periods.is_dated(truth.index) or periods.per_year(truth.index) != periods.per_year(
        high.index
    ):
        raise InputError("The true series and the high-frequency indicator need the same dates.")
    length = periods.MONTHS_IN[frequency]
    low = over_periods(truth, length, "sum")
    whole = periods.from_months(periods.first_months(truth.index), length).isin(low.dropna().index)
    covering(high, truth.index[whole], "the indicators")
    rows = []
    for steps in (1, 2):
        for method in PRETEST_METHODS:
            with warnings.catch_warnings(action="ignore", category=DataWarning):  # counted below
                if steps == 1:
                    fit = TemporalDisaggregation(low, high, method, **options).fit()
                else:
                    fit = disaggregate_in_two_steps(low, middle, high, method, **options)
            values = fit.series[truth.index[whole]]
            rmse = float(np.sqrt(np.mean((values - truth[whole]) ** 2)))
            rows.append((steps, method, rmse, int((values < 0).sum())))
    table = pd.DataFrame(rows, columns=["steps", "method", "rmse", "negative"])
    # Methods that coincide differ by rounding, which must not rank them.
    table = table.sort_values("rmse", kind="stable", key=lambda rmse: (rmse / rmse.max()).round(6))
    return table.set_axis(pd.RangeIndex(1, 13, name="rank"))
