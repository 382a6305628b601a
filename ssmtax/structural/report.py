"""Structural models laid out as in TD 1771's Tables 1, 2 and B.1."""

import calendar
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import InputError
from ssmtax.report.language import format_number, localise, translate
from ssmtax.report.summary import Summary
from ssmtax.structural import stamp

if TYPE_CHECKING:
    from ssmtax.structural.results import ComponentResults

Rows = dict[tuple[str, str], str]
SECTIONS = [
    "Final state",
    "Variances",
    "Seasonal effects",
    "Regressors and interventions",
    "Cycles",
    "Covariances",
    "Diagnostics",
    "Large auxiliary residuals",
]
LEGEND = "p-values are in brackets."


def _cell(value: float, pvalue: float = np.nan) -> str:
    return format_number(float(value)) + (
        "" if np.isnan(pvalue) else f" [{localise(f'{pvalue:.4f}')}]"
    )


def _own(table: pd.DataFrame, fit: "ComponentResults", i: int) -> pd.DataFrame:
    return table if fit.model.k_endog == 1 else table.loc[fit.model.names[i]]


def _covariance_rows(fit: "ComponentResults", name: str) -> Rows:
    rows = {}
    for kind, cov in {"innovations": fit.innovation_covariance, **fit.covariances}.items():
        for other in cov.index.drop(name) if name in cov else []:
            spread = np.sqrt(cov.loc[name, name] * cov.loc[other, other])
            pair = "" if len(cov) == 2 else f" ({other})"
            label = f"{translate(kind)}{pair}"
            rows["Covariances", f"{label}: {translate('covariance')}"] = _cell(cov.loc[name, other])
            if spread > 0:
                rows["Covariances", f"{label}: {translate('correlation')}"] = _cell(
                    cov.loc[name, other] / spread
                )
    return rows


def _series_rows(fit: "ComponentResults", i: int) -> Rows:
    layout, name, rows = fit.model.layout, fit.model.names[i], {}
    for block, place in layout.places.items():
        section = "Final state" if block == "trend" else "Regressors and interventions"
        if i in place and (block == "trend" or block.startswith("beta.")):
            for state, at in zip(layout.blocks[block].states, place[i]):
                label = translate(state) if block == "trend" else state.removeprefix("beta.")
                rows[section, label] = _cell(*fit.final_state.iloc[at][["estimate", "pvalue"]])
    for shock, cov in fit.covariances.items():
        if name in cov and shock not in layout.cycles:
            rows["Variances", translate(shock)] = _cell(cov.loc[name, name])
    effects = fit.with_pvalues(stamp.seasonal_effects(fit, i))
    monthly = len(effects) == periods.per_year(layout.index) == 12
    for season, row in effects.iterrows():
        label = translate(calendar.month_name[season]) if monthly else str(season)
        rows["Seasonal effects", label] = _cell(row["estimate"], row["pvalue"])
    if layout.cycles:
        for number, (_, cycle) in enumerate(_own(fit.cycles, fit, i).iterrows(), 1):
            for field, value in cycle.dropna().items():
                rows[
                    "Cycles", f"{translate('cycle')} {number}: {translate(field.replace('_', ' '))}"
                ] = _cell(value)
    rows |= _covariance_rows(fit, name)
    for statistic, row in stamp.diagnostics(fit, i, None, None).iterrows():
        if statistic == "r(1)" or not statistic.startswith("r("):
            rows["Diagnostics", translate(statistic)] = _cell(row["value"], row["pvalue"])
    kinds = {layout.qualify(kind, i): kind for kind in ("irregular", "level", "slope")}
    for flag in fit.flags().itertuples():
        if flag.residual in kinds:
            label = f"{translate(kinds[flag.residual])} {periods.label(flag.period)}"
            rows["Large auxiliary residuals", label] = _cell(flag.value, flag.pvalue)
    return rows


def _side_by_side(columns: Mapping[str, Rows]) -> pd.DataFrame:
    keys = list(dict.fromkeys(key for rows in columns.values() for key in rows))
    keys.sort(key=lambda key: SECTIONS.index(key[0]))
    index = pd.MultiIndex.from_tuples(
        [(translate(a), b) for a, b in keys], names=["section", "row"]
    )
    return pd.DataFrame(
        {name: [rows.get(key, "") for key in keys] for name, rows in columns.items()}, index
    )


def report_of(fit: "ComponentResults") -> pd.DataFrame:
    return _side_by_side({name: _series_rows(fit, i) for i, name in enumerate(fit.model.names)})


def compare(fits: Mapping[str, Any]) -> Summary:
    """Structural models side by side. Print the result, or call `as_latex` or `as_html`."""
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(hasattr(f, "cycles") for f in fits.values())
    ):
        raise InputError("compare takes a dict of fitted structural models: {'name': fit, ...}.")
    columns = {
        fit.model.layout.qualify(str(label), i): _series_rows(fit, i)
        for label, fit in fits.items()
        for i in range(fit.model.k_endog)
    }
    notes = [f"{label}: {note}" for label, fit in fits.items() for note in fit.notes]
    return Summary("Structural models", [_side_by_side(columns)], [LEGEND, *notes])
