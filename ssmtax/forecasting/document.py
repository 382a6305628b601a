"""A forecast as a report: the totals first, then a finder for every series."""

from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import months_spanned
from ssmtax.data.states import STATES
from ssmtax.forecasting.keys import place_is_last, split
from ssmtax.forecasting.results import QUANTILES, Forecast, Scenarios
from ssmtax.report.document import Document, Picture, Table
from ssmtax.report.language import decimals_shown
from ssmtax.report.tables import flatten, to_text

_HEADLINES = 6
_SHOWN_HISTORY = 36


def _rounded(values: Any) -> list[Any]:
    """To the digits that the page's other tables show: a second rounding could change the last."""
    return [None if np.isnan(x) else round(float(x), decimals_shown(x)) for x in values]


def _percent(chance: float) -> str:
    """A share of the draws has no more digits than that, and proves nothing impossible."""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"


def _explorer(result: Forecast, annual: pd.DataFrame) -> dict[str, Any]:
    """What the page's finder shows of each series and sum."""
    observed = result.observed().iloc[-_SHOWN_HISTORY:]
    place_last = place_is_last(result.hierarchy.leaves)
    series: dict[str, dict[str, Any]] = {
        name: {
            "name": name,
            "also": STATES.get(split(name, place_last).place, ""),
            "past": _rounded(observed[name]),
            "periods": [],
            "years": [],
        }
        for name in [result.hierarchy.top, *observed]  # the finder opens on the first
    }
    for key, table in [("periods", result.table), ("years", annual)]:
        for name, period, *values in flatten(table).itertuples(index=False):
            series[name][key].append([period, *_rounded(values)])
    columns = ["mean", *QUANTILES]
    return {
        "axis": [
            periods.label(period)
            for period in periods.spanning(observed.index.union(result.index))
            if period >= observed.index[0]
        ],
        "columns": {"periods": ["period", *columns], "years": ["period", "collected", *columns]},
        "series": list(series.values()),
    }


def forecast_document(every: Scenarios, targets: list[list[Any]]) -> tuple[Document, str]:
    """The document and the text of one forecast, or of the first of several scenarios."""
    result = every[next(iter(every))]
    names = result.hierarchy.names
    annual, notes = result.annual(), [f"Method: {result.method}.", *every.notes]
    headline = [result.hierarchy.top] if result.hierarchy.sums else names[:_HEADLINES]
    years, months = (table[table["series"].isin(headline)] for table in (annual, result.table))
    if result.index[-1].year not in annual["period"].dt.year.to_numpy():
        notes.append(f"The horizon ends within {result.index[-1].year}, so that year has no total.")
    parts: list[Table | Picture] = [
        Table("totals", "Totals", years if len(years) else months, in_files=False),
        Picture("Forecast", result.plot),
        Table("forecast", "Forecast", result.table, on_page=False),
        Table("annual", "Calendar years", annual, on_page=False),
    ]
    shown = [months, years]
    length = periods.months_in(result.index)
    if length <= 2:
        parts.append(Table("bimonthly", "Bimesters", result.bimonthly(), on_page=False))
    if len(every) > 1:
        notes.append(
            f"The scenarios are {', '.join(every)}; the tables that name none show the first."
        )
    if "" not in every:
        by_year = every.annual()
        shown[1] = by_year[by_year["series"].isin(headline)]
        parts += [
            Table("scenario_totals", "Scenarios", shown[1], in_files=False),
            Picture("Scenarios", every.plot),
            Table("scenarios", "Scenarios", every.table, on_page=False),
            Table("scenarios_annual", "Scenarios", by_year, on_page=False),
        ]
        if length <= 2:
            parts.append(
                Table("scenarios_bimonthly", "Scenarios", every.bimonthly(), on_page=False)
            )
    if targets:
        chances = [
            (result if "" in every else every).shortfall(
                {series or headline[0]: amount},
                period,
                periods.FREQUENCY_NAME[months_spanned(period, length)],
            )
            for period, amount, series in targets
        ]
        exact, title = pd.concat(chances, ignore_index=True), "Probability of falling short"
        shown.append(exact.assign(probability=exact["probability"].map(_percent)))
        parts += [
            Table("shortfall", title, shown[-1], in_files=False),
            Table("shortfall", title, exact, on_page=False),
        ]
    document = Document(
        "forecast", "Forecast", parts, notes, explorer=lambda: _explorer(result, annual)
    )
    printed = [to_text(table) for table in shown if len(table)]
    if len(names) > len(headline):
        printed.append(f"There are {len(names)} series and sums; --out writes them all.")
    return document, "\n\n".join(printed)
