"""The file of `ssmtax forecast --scenarios`: a column "name/driver" for each path or its rates."""

from typing import Any, NamedTuple

import pandas as pd

from ssmtax.data.periods import months_in
from ssmtax.data.text import find_name, fold
from ssmtax.errors import InputError, listing, warn_of
from ssmtax.forecasting.by_scenario import for_each
from ssmtax.forecasting.scenarios import scenario

Columns = dict[str, pd.Series]
_UNNAMED = "scenario"
_MEANINGS = {
    "growth": "{name}'s yearly total changes by {figures}",
    "inflation": "{name} changes from December to December by {figures}",
    "levels": "{name} averages {figures}",
}


class Reading(NamedTuple):
    """What the options say of the file's columns."""

    form: str | None
    prices: str | None
    real: bool
    levels: list[str]

    def kind(self, driver: str) -> str:
        if driver in self.levels:
            return "levels"
        return "inflation" if driver == self.prices else "growth"


def _title(name: str) -> str:
    return "scenario" if name in ("", _UNNAMED) else f"scenario {name}"


def _holds_rates(table: pd.DataFrame, known: pd.DataFrame, reading: Reading) -> bool:
    """Whether it holds yearly rates, or else paths of the drivers."""
    may_be_paths = months_in(table.index) == months_in(known.index)
    fits = ["rates"] * (months_in(table.index) == 12)
    fits += ["paths"] * (may_be_paths and not reading.real and not reading.levels)
    fits = [form for form in fits if reading.form in (None, form)]
    if len(fits) > 1:
        raise InputError(
            "The drivers are yearly, so the scenarios may be their rates or their paths. Say which "
            "with --scenario-form."
        )
    if not fits:
        raise InputError(
            "Scenarios are rates, with a row a year, or paths at the drivers' frequency. "
            "--real-growth and --scenario-levels apply to rates only."
        )
    return fits == ["rates"]


def _scenario_and_driver(column: str, heading: str | None, known: pd.DataFrame) -> tuple[str, str]:
    """The longest ending that names a driver, which may hold a slash, as in "base/debt/gdp".

    Failing that, the longest beginning, as in "gdp/base". In a file with a row a scenario and
    one driver, that name is the values' `heading`.
    """
    parts = column.split("/")
    cuts = [("/".join(parts[:i]), "/".join(parts[i:])) for i in range(len(parts))]
    pairs = [*cuts, *(cut[::-1] for cut in cuts[::-1]), (column, heading or "")]
    drivers = {fold(driver) for driver in known}
    for name, driver in pairs:
        if fold(driver) in drivers:
            return name.strip(), find_name(driver, known)
    raise InputError(
        f"The scenarios' column {column!r} names no driver. Write it like "
        f"base/{known.columns[0]}, with one of: {listing(known, 12)}."
    )


def _by_scenario(table: pd.DataFrame, known: pd.DataFrame) -> dict[str, Columns]:
    """A column that names no scenario serves those that lack its driver."""
    found: dict[str, Columns] = {}
    spellings: dict[str, str] = {}
    for column in table:
        name, driver = _scenario_and_driver(column, table.attrs.get("heading"), known)
        name = spellings.setdefault(fold(name), name)
        if driver in found.setdefault(name, {}):
            raise InputError(f"The {_title(name)} gives {driver} twice. Keep one of them.")
        found[name][driver] = table[column].dropna()
    shared, unnamed = found.get("", {}), table.attrs.get("scenario", _UNNAMED)
    # If one of them serves none, they are a scenario too, as gdp is beside low/gdp.
    if not any(all(driver in own for own in found.values()) for driver in shared):
        found.pop("", None)
    elif unnamed in found:
        raise InputError(f"Beside a scenario named {unnamed}, name that of {listing(shared)} too.")
    return {
        name or unnamed: own | {driver: x for driver, x in shared.items() if driver not in own}
        for name, own in found.items()
    }


def _note(name: str, columns: Columns, reading: Reading) -> str:
    """Says back how each number was understood."""
    parts = []
    for driver, values in columns.items():
        kind = reading.kind(driver)
        form = "{1:g} in {0}" if kind == "levels" else "{1:+g}% in {0}"
        figures = ", ".join(form.format(*pair) for pair in values.items())
        net = " net of inflation" if reading.real and kind == "growth" else ""
        parts.append(_MEANINGS[kind].format(name=driver, figures=figures) + net)
    return f"In the {_title(name)}, {'; '.join(parts)}."


def scenario_drivers(
    table: pd.DataFrame, known: pd.DataFrame, last: Any, reading: Reading, needed: list[str]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each scenario's drivers, and notes. `needed` are the drivers that the results depend on."""
    found = _by_scenario(table, known)
    idle = [x for x in known if x not in needed and any(x in one for one in found.values())]
    warn_of("The scenarios' figures for {} have no effect, since --use leaves them out.", idle)
    if not _holds_rates(table, known, reading):
        return {
            name: pd.DataFrame(paths).combine_first(known)[list(known)]
            for name, paths in found.items()
        }, []

    def extended(name: str) -> pd.DataFrame:
        figures: dict[str, Columns] = {kind: {} for kind in _MEANINGS}
        for driver, values in found[name].items():
            figures[reading.kind(driver)][driver] = values
        return scenario(known, **figures, real=reading.real, until=last)

    drivers = for_each(found, extended, shares_input=False)
    return drivers, [_note(name, columns, reading) for name, columns in found.items()]
