"""Mendonça, Nascimento and Medrano (2022), Ipea TD 2782: forecasts of 27 states' 17 taxes."""

from typing import Any

import pandas as pd

import ssmtax as st
from ssmtax.papers.study import Study

MONTHS = pd.period_range("2020-05", "2021-05", freq="M")
BEFORE, AFTER = MONTHS[:3], MONTHS[3:]
BY_STATE, BY_TAX = "td2782-by-state", "td2782"
LONG = {"burn": 1000, "thin": 4}
MEASURES = ["RMSE", "MAD", "MAPE", "MPE"]
CHOICES = [
    "The paper's macroeconomic scenario is not public: every forecast uses realised GDP and IPCA.",
    "It gives no k, p, priors or chain length; we take k = 2, p = 1, the default priors and two "
    "chains of 3,000 sweeps, with shorter ones at the rolling origins.",
    "The pandemic dummy runs from 2020-04 to 2021-05; the paper also mentions 2020-08 to 2021-12.",
    "The sample starts in 2006, and a forecast is the predictive mean.",
    "Tables 1 to 5 measure the error of each tax's national total, and of each state's total.",
    "An error is the forecast less the outcome: the paper's are positive in the lockdown.",
    "Table 5's origin is not stated; it is October 2020, the last that the paper's data allow.",
    "Tables 6 and 7 are projected from April 2021. Table B.1 is taken over January 2020 to April "
    "2021.",
]


def _forecast(
    states: pd.DataFrame,
    drivers: pd.DataFrame,
    origin: Any,
    horizon: int,
    method: str,
    options: dict[str, Any],
) -> st.Forecast:
    return st.forecast(
        states.loc[:origin], horizon, drivers=drivers, method=method, progress=False, **options
    )


def _one_step(*arguments: Any) -> pd.DataFrame:
    return _forecast(*arguments).mean.iloc[-1:]


def _series_of(name: str) -> str:
    """The sum that a row of the paper's tables stands for."""
    return f"{name}/total" if name.isupper() else f"total/{name}"


def _compare_one_step(study: Study, actual: pd.DataFrame, steps: dict[str, pd.DataFrame]) -> None:
    def measures(method: str, months: pd.Index, name: str) -> pd.Series:
        return st.error_measures(
            actual.loc[months, _series_of(name)], steps[method][_series_of(name)]
        )

    for table in "1234":
        for name in dict.fromkeys(item.split()[0] for item in study.compare.items(table)):
            before, after = measures(BY_STATE, BEFORE, name), measures(BY_TAX, AFTER, name)
            if table in "12":
                for measure in MEASURES:
                    change = 100 * (after[measure.lower()] / before[measure.lower()] - 1)
                    study.compare.add(table, f"{name} {measure}", change, "percent")
            else:
                study.compare.add(table, f"{name} before", before["cumulative"], "percent")
                study.compare.add(table, f"{name} after", after["cumulative"], "percent")

    levels = {
        "states": [f"{s}/total" for members in st.REGIONS.values() for s in members],
        "country": ["total/total"],
    }
    rows = {
        f"{method}, {span[0]} to {span[-1]}": {
            f"{level}, {m}": st.error_measures(actual.loc[span, names], steps[method][names])[m]
            for level, names in levels.items()
            for m in ("wape", "cumulative")
        }
        for span in (BEFORE, AFTER, MONTHS)
        for method in (BY_STATE, BY_TAX)
    }
    table = pd.DataFrame(rows).T.rename_axis("recipe and months")
    study.text(
        "## Both recipes on the same months\n\nThe paper ran the by-state recipe in the lockdown "
        "and the by-tax recipe after it, so its gain mixes method and period. One-step errors, "
        "in percent:"
    )
    study.table("same_months", table)
    errors = table["states, wape"].tolist()
    study.findings.append(
        f"As the paper ran them, the error of the states' totals goes from {errors[0]:.1f}% (by "
        f"state) to {errors[3]:.1f}% (by tax). On the same 13 months it is {errors[4]:.1f}% by "
        f"state and {errors[5]:.1f}% by tax."
    )
    leaves = [name for name in actual if "total" not in name]
    panels = {
        measure: pd.DataFrame(
            {
                method: [
                    st.error_measures(actual.loc[m, leaves], steps[method].loc[m, leaves])[
                        measure.lower()
                    ]
                    for m in MONTHS
                ]
                for method in steps
            },
            MONTHS,
        )
        for measure in ("RMSE", "MAD", "WAPE", "cumulative")
    }
    study.lines("errors", "One-step errors by month, over all series (Figure 1)", panels)
    shown = ["SP/icms_secundario", "SP/icms_atacadista", "SP/ipva"]
    pairs = {
        name: pd.DataFrame({"observed": actual[name], "one step ahead": steps[BY_TAX][name]}).loc[
            "2020-09":"2021-04"
        ]
        for name in shown
    }
    study.lines("sao_paulo", "São Paulo, R$ million (Figure 3)", pairs)


def _with_regions(by_state: pd.DataFrame) -> pd.DataFrame:
    regions = {
        region: by_state[list(members)].sum(axis=1, skipna=False)
        for region, members in st.REGIONS.items()
    }
    return by_state.assign(**regions, total=by_state.sum(axis=1, skipna=False))


def _compare_projections(study: Study, result: st.Forecast) -> None:
    taxes, annual = study.read("confaz", detail="tax", since="2019-01"), result.annual()
    years = taxes.groupby(taxes.index.year).sum(min_count=12)
    projected = annual.assign(period=annual["period"].dt.year).pivot(
        index="period", columns="series", values="mean"
    )
    states, beside = [state for members in st.REGIONS.values() for state in members], []
    for table, name, parts in [
        ("6", "icms", ["icms"]),
        ("7", "outros_tributos_total", ["ipva", "itcd", "taxas", "outros_tributos"]),
    ]:
        collected = _with_regions(
            pd.DataFrame({s: sum(years[f"{s}/{tax}"] for tax in parts) for s in states})
        )
        ours = _with_regions(pd.DataFrame({s: projected[f"{s}/{name}"] for s in states}))
        for item in study.compare.items(table):
            place, year = item.split()[0], int(item.split()[1])
            if year <= 2020:
                study.compare.add(table, item, collected.loc[year, place], "data")
                continue
            study.compare.add(table, item, ours.loc[year, place], "forecast")
            if pd.notna(outcome := collected[place].get(year)):
                beside.append(
                    (
                        table,
                        place,
                        str(year),
                        study.compare.printed(table, item),
                        ours.loc[year, place],
                        outcome,
                    )
                )
    frame = pd.DataFrame(
        beside, columns=["table", "place", "year", "published", "ours", "collected"]
    )
    study.text(
        "## The projections beside what was collected\n\nIn R$ million, for the years that the "
        "data reach."
    )
    study.table("collected", frame)
    for row in frame.query("table == '6' and place == 'total'").itertuples():
        study.findings.append(
            f"ICMS in {row.year} was R$ {row.collected:,.0f} million; the paper projected "
            f"{row.published:,.0f} and we project {row.ours:,.0f}."
        )


def _compare_composition(study: Study, states: pd.DataFrame) -> None:
    recent = states.loc["2020-01":"2021-04"]
    keys = recent.columns.str.split("/", expand=True)
    cells = recent.set_axis(keys, axis=1).stack(0, future_stack=True)
    printed = pd.Series({tax: study.compare.printed("B.1", f"{tax} total") / 1e6 for tax in cells})
    gaps = (cells - printed).abs().sum(axis=1) / printed.sum()
    month, state = gaps.idxmin()
    cause = f"the table is not of the country: it is within {gaps.min():.1%} of {state} in {month}"
    totals = cells.sum()
    for tax, total in totals.items():
        study.compare.add("B.1", f"{tax} total", 1e6 * total, "data", cause=cause)
        study.compare.add("B.1", f"{tax} share", 100 * total / totals.sum(), "data", cause=cause)
    study.findings.append(
        f"Table B.1 is not of the country: it is within {gaps.min():.1%} of {state} in {month}."
    )
    for name, totals in [
        ("taxes", cells.sum()),
        ("states", cells.sum(axis=1).groupby(level=1).sum()),
    ]:
        study.bars(
            f"largest_{name}",
            f"The five largest {name}, % of revenue (Figure 2)",
            (100 * totals / totals.sum()).nlargest(5),
        )


def run(study: Study) -> None:
    if not study.has_data("Tables 1 to 7 and B.1", "confaz", "macro"):
        return
    study.choices += CHOICES
    states = study.read("confaz", detail="sector", since="2006-01", until="2021-05")
    drivers = study.read("macro", "gdp", "ipca")[["gdp", "ipca"]]
    short = {
        "draws": study.by_effort(40, 200, 400),
        "burn": study.by_effort(20, 100, 300),
        "thin": 1,
    }
    full = {"seed": study.seed, "jobs": study.jobs} | (short if study.effort == "quick" else LONG)

    study.say("projecting to 2024")
    projection = _forecast(states, drivers, "2021-04", 44, BY_TAX, full)
    actual = pd.DataFrame(
        projection.hierarchy.add_up(states.to_numpy()), states.index, projection.hierarchy.names
    )
    study.say("six months ahead")
    ahead = _forecast(states, drivers, "2020-10", 6, BY_TAX, full).mean
    for item in study.compare.items("5"):
        name = _series_of(item.split()[0])
        study.compare.add(
            "5", item, st.error_measures(actual[name], ahead[name])["cumulative"], "percent"
        )
    steps = {}
    for method in (BY_STATE, BY_TAX):
        tasks = [
            (states, drivers, month - 1, 1, method, short | {"seed": study.seed, "jobs": 1})
            for month in MONTHS
        ]
        steps[method] = pd.concat(study.each(f"13 origins of {method}", _one_step, tasks))
    _compare_one_step(study, actual, steps)
    _compare_composition(study, states)
    _compare_projections(study, projection)
