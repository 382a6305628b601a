"""How commands read their files: the series to model, and the drivers beside them."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ssmtax.errors import DataWarning, InputError, listing

if TYPE_CHECKING:
    import pandas as pd


def _warn_of_bounds(names: list[str], path: Path) -> None:
    """One command's results may be another's drivers, but not with their intervals."""
    means = [name for name in names if name.rpartition("/")[2] == "mean"]
    if means and any(re.fullmatch(r"(.*/)?(lower|upper)\d*", name) for name in names):
        warnings.warn(
            f"{path.name} holds estimates with their intervals, and each column is taken for a "
            f"series of its own. Choose just {listing(means)}, with --use or --on.",
            DataWarning,
            stacklevel=3,
        )


@dataclass
class Reader:
    """Reads a command's files with its options, and keeps the notes on how."""

    options: dict[str, Any]
    year_to_date: bool = False
    notes: list[str] = field(default_factory=list)

    def read(self, path: Path, **changes: Any) -> "pd.DataFrame":
        from ssmtax.data.readers import read_table

        # The first flow needs the report before it, so `flows` applies --since.
        uncut = {"since": None} if self.year_to_date else {}
        frame = read_table(path, **(self.options | uncut | changes))
        self.notes += [f"{path.name}: {note}" for note in frame.attrs.pop("notes")]
        return frame

    def flows(self, data: Any, missing: Literal["keep", "spread"] = "keep") -> Any:
        """Each period's own amounts, if those read are for the year to date."""
        from ssmtax.data.dates import between
        from ssmtax.data.flows import year_to_date_to_flows

        if not self.year_to_date:
            return data
        since = self.options["since"]
        whole_years = between(data, between(data, since).index[0].year)
        flows = between(year_to_date_to_flows(whole_years, missing=missing), since)
        flows.attrs = data.attrs
        return flows

    def transform(self, data: Any, log: bool, zeros_missing: bool) -> Any:
        import pandas as pd

        from ssmtax.data.frames import take_logs
        from ssmtax.data.periods import runs_label

        if zeros_missing:
            for name, values in pd.DataFrame(data).items():
                if (values <= 0).any():
                    dates = runs_label(values.index[values <= 0], 24)
                    self.notes.append(f"{name} is not positive, and so missing, in {dates}.")
            data = data.where(data > 0)
        return take_logs(data) if log else data

    def read_other(self, path: Path, columns: str | None = None) -> "pd.DataFrame":
        """A second file: the options for dates, sheet and detail concern the first."""
        own = dict.fromkeys(["since", "until", "detail", "sheet", "frequency"])
        frame = self.read(path, columns=columns, **own)
        _warn_of_bounds(list(frame), path)
        return frame

    def is_one_table(self, file: Path, other: Path | None) -> bool:
        """A workbook may hold the drivers on another sheet. Both files have been read."""
        return other is not None and other.samefile(file) and self.options["sheet"] is None

    def read_beside(
        self, path: Path, columns: str | None, index: "pd.PeriodIndex", what: str = "drivers"
    ) -> "pd.DataFrame":
        """A second file, averaged as a forecast's drivers are if it is more frequent."""
        from ssmtax.data.periods import following, months_in
        from ssmtax.forecasting.drivers import at_frequency_of

        frame = self.read_other(path, columns)
        if months_in(frame.index) < months_in(index):
            frame, notes = at_frequency_of(frame, index.append(following(index, len(frame))), what)
            self.notes += notes
        return frame


def without_drivers(
    frame: "pd.DataFrame", drivers: "pd.DataFrame", file: Path, use: str | None, columns: str | None
) -> "pd.DataFrame":
    """A driver is also modelled only if `columns` names it, and not just its place."""
    from ssmtax.data.text import is_listed

    if use is None:
        raise InputError(f"{file.name} holds series and drivers. Name the drivers with --use.")
    if not (kept := [name for name in frame if name not in drivers or is_listed(name, columns)]):
        raise InputError("--use makes a driver of every series, and leaves none to forecast.")
    return frame[kept]


def one_column(frame: "pd.DataFrame", column: str | None, path: Path) -> "pd.Series":
    from ssmtax.data.frames import trim
    from ssmtax.data.text import find_name

    if column is None and frame.shape[1] > 1:
        raise InputError(
            f"{path.name} has several series ({listing(frame)}). Pick one with --column."
        )
    return trim(frame[find_name(column or frame.columns[0], frame, path.name)])


def read_series(file: Path, reader: Reader, column: str | None) -> "pd.Series":
    return one_column(reader.read(file, columns=[column] if column else None), column, file)


def regressors(frame: "pd.DataFrame", on: str, y: "pd.Series") -> "pd.DataFrame":
    """The rest of a frame from the table that holds `y`. A place or tax in `on` spares `y`."""
    from ssmtax.data.text import is_listed

    if is_listed(y.name, on) or list(frame) == [y.name]:
        raise InputError(f"{y.name} cannot be a regressor of itself. Name other columns in --on.")
    return frame.drop(columns=y.name, errors="ignore")


def read_regression(
    file: Path, reader: Reader, column: str | None, on: str, horizon: int
) -> tuple["pd.Series", "pd.DataFrame"]:
    """A series, and its regressors to the end of the horizon, which may be past --until."""
    from ssmtax.data.dates import between

    frame = reader.read(file, until=None, columns=[column, on] if column else None)
    y = one_column(between(frame, until=reader.options["until"]), column, file)
    return y, regressors(frame, on, y).iloc[: frame.index.get_loc(y.index[-1]) + 1 + horizon]
