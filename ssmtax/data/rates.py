"""Find a rate of change that was given where its level is needed."""

import re
import warnings

import pandas as pd

from ssmtax.data import periods
from ssmtax.data.false_zeros import false_zeros
from ssmtax.data.flows import seem_year_to_date
from ssmtax.data.text import fold
from ssmtax.errors import DataWarning

# Only its name tells GDP's growth from an interest rate, which is a proper driver.
_GDP_OR_PRICES = re.compile(
    r"(?<![a-z])(gdp|pib|ipca?|inpc|igp(m|di)?|cpi|inflation|inflacao|growth|crescimento)(?![a-z])"
)
_INTEREST = re.compile(r"(?<![a-z])(selic|cdi|juros|interest)(?![a-z])")
_RATIO_TO_GDP = re.compile(r"gap|hiato|(/|% ?(of |do )?|to[ _])(gdp|pib)")


def is_interest(values: pd.Series) -> bool:
    return bool(_INTEREST.search(fold(values.name)))


def warn_if_a_rate(values: pd.Series, what: str) -> None:
    """For GDP or a general price index, whose levels do not halve as their rates of change do."""
    if (odd := values <= values.cummax().clip(lower=0) / 2).any():
        date = values.index[odd][0]
        warnings.warn(
            f"{what} looks like a rate of change, since it falls to {values[date]:g} at "
            f"{periods.label(date)}. If it is one, results may be far off: give its level instead.",
            DataWarning,
            stacklevel=4,
        )


def warn_of_rates(frame: pd.DataFrame, what: str) -> None:
    """Unless a fall has another cause, with a warning of its own."""
    for name, values in frame.drop(columns=seem_year_to_date(frame)).items():
        is_level = _GDP_OR_PRICES.search(fold(name)) and not _RATIO_TO_GDP.search(fold(name))
        if is_level and false_zeros(values).empty:
            warn_if_a_rate(values, f"The {what} {name}")
