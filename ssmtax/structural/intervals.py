"""Tables of normal predictions, and their lognormal counterparts."""

import numpy as np
import pandas as pd
from scipy import stats

from ssmtax.errors import check_level


def with_interval(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """Add `lower` and `upper` to a table of `mean` and `variance`."""
    check_level(level)
    margin = stats.norm.ppf(0.5 + level / 2) * np.sqrt(table["variance"])
    return table.assign(lower=table["mean"] - margin, upper=table["mean"] + margin)


def in_currency(table: pd.DataFrame) -> pd.DataFrame:
    """The same table for the exponential, with the lognormal's mean, variance and median."""
    mean = np.exp(table["mean"] + table["variance"] / 2)
    return table.assign(
        mean=mean,
        variance=mean**2 * np.expm1(table["variance"]),
        lower=np.exp(table["lower"]),
        upper=np.exp(table["upper"]),
        median=np.exp(table["mean"]),
    )


def tidy(means: pd.DataFrame, errors: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row for each column and period, from frames of means and standard errors."""
    table = pd.DataFrame({"mean": means.unstack(), "variance": errors.to_numpy().T.ravel() ** 2})
    return with_interval(table.rename_axis(["series", "period"]).reset_index(), level)
