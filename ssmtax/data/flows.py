"""From the year-to-date values of budget reports to the flow of each period."""

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import as_frame
from ssmtax.errors import DataWarning, InputError, check_choice, listing


def _cases(marked: pd.DataFrame) -> list[str]:
    return [
        f"{name} {periods.runs_label(marked.index[marked[name]], 99)}"
        for name in marked
        if marked[name].any()
    ]


def year_to_date_to_flows(
    data: Any,
    *,
    missing: Literal["keep", "spread"] = "keep",
    falls: Literal["keep", "missing"] = "keep",
) -> Any:
    """Difference values that are cumulative within each calendar year.

    A missing report leaves its own flow and the next unknown; `missing="spread"` shares their
    sum equally. A fall is a negative flow, which keeps the year's total right; `falls="missing"`
    blanks it. Both are counted in a warning, and all are named in `attrs["notes"]`.
    """
    check_choice("missing", missing, ("keep", "spread"))
    check_choice("falls", falls, ("keep", "missing"))
    frame = as_frame(data)
    year = periods.per_year(frame.index)
    if year is None:
        raise InputError("Year-to-date values need dates, to tell where each year starts.")
    where = periods.positions(frame.index)
    flows = []
    for _, rows in frame.groupby(where // year):
        first = int(periods.positions(rows.index)[0])
        # Each year starts from zero, just before its first period.
        whole = periods.at_positions(
            frame.index, first - first % year - 1, first % year + len(rows) + 1
        )
        cumulative = rows.reindex(whole)
        cumulative.iloc[0] = 0.0
        if missing == "spread":
            cumulative = cumulative.interpolate(limit_area="inside")
        flows.append(cumulative.diff().loc[rows.index])
    result = pd.concat(flows)
    fallen = frame < frame.groupby(where // year).ffill().groupby(where // year).shift(fill_value=0)
    unreported = frame.isna() & frame.notna().cummax() & frame.notna()[::-1].cummax()[::-1]
    unreported.iloc[0] |= frame.iloc[0].notna() & bool(where[0] % year)
    if falls == "missing":
        result = result.mask(fallen | (result < 0))
    treatments = {
        "reports are missing, so that flow and the next are "
        + (
            "unknown"
            if missing == "keep"
            else "shared equally, where a later report of the year allows"
        ): unreported,
        "year-to-date values fall, and their flows are "
        + ("negative" if falls == "keep" else "missing"): fallen,
    }
    result.attrs = {"notes": []}
    for treatment, marked in treatments.items():
        if count := int(np.sum(marked.to_numpy())):
            result.attrs["notes"].append(f"{count} {treatment}: {'; '.join(_cases(marked))}.")
            warnings.warn(
                f"{count} {treatment}: {listing(_cases(marked), 4)}.", DataWarning, stacklevel=2
            )
    return result.iloc[:, 0] if isinstance(data, pd.Series) else result
