"""Plots of plain pandas objects. Each function returns a matplotlib figure."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ssmtax.data import periods
from ssmtax.report.language import current, localise, translate

BLUE, INK, RED = "#1f6fb2", "#333333", "#c0392b"
_COLOURS = [BLUE, "#e08a1e", "#2e8b57", RED, "#7d5ba6", "#8c6d31"]


def literal(text: object) -> str:
    """Users' text, safe from being typeset as mathematics or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def panels(count: int, columns: int | None = None, height: float = 2.5) -> tuple[Figure, list[Any]]:
    import matplotlib.pyplot as plt  # picks a backend, so only when a plot is wanted

    columns = columns or (1 if count <= 3 else 2)
    rows = math.ceil(count / columns)
    size = (10, height * rows + (1.5 if rows == 1 else 0.4))
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")
    marks = localise(",.")
    numbers = FuncFormatter(
        lambda y, _: f"{round(y, 12):,.10g}".translate(str.maketrans(",.", marks))
    )
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid.flat[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.tick_params(labelsize=8)
        axes.yaxis.set_major_formatter(numbers)
        if current() == "pt":
            axes.xaxis.set_major_formatter(numbers)
    return figure, list(grid.flat[:count])


def title(axes: Any, text: object) -> None:
    axes.set_title(literal(text), loc="left", fontsize=10)


def time_axis(axes: Any, index: pd.Index) -> np.ndarray:
    """Label the horizontal axis with years or months, and return the periods' places on it."""
    low, high = axes.dataLim.intervalx if axes.has_data() else (np.inf, -np.inf)
    places = periods.years_axis(index)
    if periods.is_dated(index) and max(high, places.max()) - min(low, places.min()) < 2.5:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[2.5, 5, 10]))
        axes.xaxis.set_major_formatter(
            lambda x, _: f"{int(x + 1e-6)}-{round(x % 1 * 12) % 12 + 1:02}"
        )
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:.0f}")
    return places


def legend(figure: Figure) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels())
    }
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=5, frameon=False, fontsize=9
    )


def _alone(values: pd.Series) -> np.ndarray:
    """The values with no neighbour, which neither a line nor a band would show."""
    return (values.notna() & values.shift(1).isna() & values.shift(-1).isna()).to_numpy()


def on_every_period(table: pd.DataFrame, names: Iterable[str], index: pd.Index) -> pd.DataFrame:
    """The named series' rows. Empty ones keep a band from being joined across absent periods."""
    every = pd.MultiIndex.from_product([names, index], names=["series", "period"])
    return table.set_index(every.names).reindex(every).reset_index()


def bands(
    tables: Mapping[float, pd.DataFrame],
    observed: pd.DataFrame | None = None,
    *,
    centre: str = "mean",
    line: str = "observed",
    below: pd.DataFrame | None = None,
) -> Figure:
    """A panel a series. `tables` maps each level to rows of series, period, lower and upper."""
    names = list(next(iter(tables.values()))["series"].unique())
    extra = [] if below is None else list(below.items())
    figure, grid = panels(len(names) + len(extra), 1 if extra else None)
    for axes, (name, values) in zip(grid[len(names) :], extra):
        axes.plot(time_axis(axes, values.index), values, color=INK, lw=0.8)
        title(axes, name)
    for axes, name in zip(grid, names):
        if observed is not None and name in observed:
            x = time_axis(axes, observed.index)
            axes.plot(x, observed[name], color=INK, lw=0.8, label=translate(line))
            if (alone := _alone(observed[name])).any():
                axes.scatter(x[alone], observed[name][alone], s=4, color=INK)
        for rank, level in enumerate(sorted(tables, reverse=True)):
            rows = tables[level][tables[level]["series"] == name]
            x = time_axis(axes, pd.Index(rows["period"]))
            style = {"color": BLUE, "alpha": 0.16 + 0.1 * rank, "label": f"{level:.0%}"}
            axes.fill_between(x, rows["lower"], rows["upper"], lw=0, **style)
            alone = _alone(rows["lower"])
            if alone.any():
                axes.vlines(x[alone], rows["lower"][alone], rows["upper"][alone], lw=4, **style)
        marker = "." if alone.any() else None
        axes.plot(x, rows[centre], color=BLUE, lw=1.2, marker=marker, label=translate(centre))
        title(axes, name)
    legend(figure)
    return figure


def lines(frames: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel a frame, a line a column."""
    figure, grid = panels(len(frames))
    labels = list(dict.fromkeys(column for frame in frames.values() for column in frame))
    for axes, (name, frame) in zip(grid, frames.items()):
        x = time_axis(axes, frame.index)
        for column in frame:
            colour = [INK, *_COLOURS][labels.index(column) % 7]
            axes.plot(x, frame[column], lw=1.1, color=colour, label=literal(column))
        title(axes, name)
    legend(figure)
    return figure


def intervals(table: pd.DataFrame, panel: str) -> Figure:
    """Each series' mean and interval, in a panel for each value of the column `panel`."""
    groups = dict(list(table.groupby(panel, sort=False)))
    names = list(table["series"].unique())
    figure, grid = panels(len(groups), len(groups), min(0.2 * len(names), 60))
    for axes, (name, rows) in zip(grid, groups.items()):
        y = -np.arange(len(rows))
        axes.hlines(y, rows["lower"], rows["upper"], color=BLUE, alpha=0.5, lw=2)
        axes.plot(rows["mean"], y, ".", color=BLUE)
        axes.axvline(0, color=INK, lw=0.6)
        axes.set_yticks(y, [literal(n) if axes is grid[0] else "" for n in names])
        title(axes, name)
    return figure


def bars(values: pd.Series, label: str) -> Figure:
    figure, (axes,) = panels(1, height=0.3 * len(values))
    y = -np.arange(len(values))
    axes.barh(y, values, color=BLUE)
    axes.set_yticks(y, [literal(name) for name in values.index])
    axes.set_ylabel(literal(translate(values.index.name or "")))
    title(axes, translate(label))
    return figure


def traces(draws: Mapping[str, np.ndarray]) -> Figure:
    """A panel a quantity, a line a chain."""
    figure, grid = panels(len(draws), height=1.8)
    for axes, (name, chains) in zip(grid, draws.items()):
        axes.set_prop_cycle(color=_COLOURS)
        axes.plot(chains.T, lw=0.4, alpha=0.7)
        title(axes, name)
    return figure


def marked(frame: pd.DataFrame, dates: Mapping[str, list[str]]) -> Figure:
    """A panel a series, with a dot at each of its `dates`."""
    figure, grid = panels(frame.shape[1])
    labels = [periods.label(period) for period in frame.index]
    for axes, name in zip(grid, frame):
        x, chosen = time_axis(axes, frame.index), np.isin(labels, dates[name])
        axes.plot(x, frame[name], color=INK, lw=0.8)
        axes.plot(
            x[chosen], frame[name][chosen], ".", color=RED, label=translate("outlier or break")
        )
        title(axes, name)
    legend(figure)
    return figure
