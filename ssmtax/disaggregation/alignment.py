"""Put totals and indicators on one high-frequency calendar."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import as_frame, as_series, covering, trim
from ssmtax.errors import DataWarning, InputError, check_choice, check_count

CONVERSIONS = ("sum", "average", "first", "last")


class Aligned(NamedTuple):
    totals: pd.Series  # those used, at their own frequency
    indicators: pd.DataFrame
    span: int  # high-frequency periods in a total
    lead: int  # those before the first total's

    def conversion_weights(self, conversion: str) -> np.ndarray:
        """What each high-frequency value counts in its total."""
        check_choice("conversion", conversion, CONVERSIONS)
        place = (np.arange(len(self.indicators)) - self.lead) % self.span
        chosen = {"first": place == 0, "last": place == self.span - 1}.get(conversion, place >= 0)
        return chosen / (self.span if conversion == "average" else 1)

    @property
    def covered(self) -> slice:
        return slice(self.lead, self.lead + self.span * len(self.totals))

    def by_total(self, values: np.ndarray) -> np.ndarray:
        """High-frequency rows as (totals, span, ...)."""
        return values[self.covered].reshape(len(self.totals), self.span, *values.shape[1:])

    def at_ends(self, totals: np.ndarray) -> np.ndarray:
        """A high-frequency array with each total at its last period, and NaN elsewhere."""
        values = np.full(len(self.indicators), np.nan)
        values[self.covered][self.span - 1 :: self.span] = totals
        return values


def _without_dates(totals: pd.Series, high: pd.DataFrame | None, ratio: int | None) -> Aligned:
    if ratio is None:
        if high is None or len(high) % len(totals):
            raise InputError("The data have no dates, so give ratio: the periods in each total.")
        ratio = len(high) // len(totals)
    check_count("ratio", ratio, 2)
    index = pd.RangeIndex(max(ratio * len(totals), 0 if high is None else len(high)))
    high = pd.DataFrame(index=index) if high is None else high.reset_index(drop=True)
    return Aligned(totals, covering(high, index, "the indicators"), ratio, 0)


def align_frequencies(
    low: Any, indicators: Any, frequency: str | None, ratio: int | None
) -> Aligned:
    totals = as_series(low, "the totals")
    high = None if indicators is None else as_frame(indicators, "the indicators", "x")
    if high is not None and periods.is_dated(high.index) != periods.is_dated(totals.index):
        raise InputError("Give dates to both the totals and the indicators, or to neither.")
    if not periods.is_dated(totals.index):
        return _without_dates(totals, high, ratio)

    check_choice("frequency", frequency, (None, *periods.MONTHS_IN))
    totals = totals if high is None else trim(totals)
    long = periods.months_in(totals.index)
    short = (
        periods.MONTHS_IN[frequency or "monthly"] if high is None else periods.months_in(high.index)
    )
    if frequency is not None and periods.MONTHS_IN[frequency] != short:
        raise InputError(f"The indicators are {periods.FREQUENCY_NAME[short]}, not {frequency}.")
    if long % short or long == short:
        raise InputError(
            f"The periods do not nest: {periods.FREQUENCY_NAME[long]} totals cannot be split into "
            f"{periods.FREQUENCY_NAME[short]} values."
        )
    span, start = long // short, int(periods.first_months(totals.index)[0])
    if ratio not in (None, span):
        raise InputError(
            f"ratio is {ratio!r}, but the dates put {span} {periods.FREQUENCY_NAME[short]} values "
            "in a total. Leave it out: the indicators, or else frequency, set the target."
        )
    if high is None:
        index = periods.from_months(start + short * np.arange(span * len(totals)), short)
        return Aligned(totals, pd.DataFrame(index=index), span, 0)

    complete = high.dropna().index
    if not len(complete):
        raise InputError("The indicators have no period in which all have values.")
    if len(trim(high)) > len(high := high.loc[complete[0] : complete[-1]]):
        message = (
            "The indicators are used over the span that they share, "
            f"{periods.span_label(high.index)}."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    lead = (start - int(periods.first_months(high.index)[0])) // short
    spans = (
        f"the totals run from {periods.span_label(totals.index)} and the indicators from "
        f"{periods.span_label(high.index)}"
    )
    if lead >= len(high) or lead + span * len(totals) <= 0:
        raise InputError(f"The spans do not overlap: {spans}.")
    if lead <= -span or lead + span * len(totals) > len(high):
        raise InputError(
            f"The indicators do not cover the totals: {spans}. Shorten the totals (--since, "
            "--until)."
        )
    if lead < 0:
        warnings.warn(
            f"The indicators start within {periods.label(totals.index[0])}, so its total is not "
            f"used and its periods are a backcast: {spans}.",
            DataWarning,
            stacklevel=3,
        )
        totals, lead = totals.iloc[1:], lead + span
    return Aligned(totals, covering(high, high.index, "the indicators"), span, lead)
