"""Orair and Silva (2012), Ipea TD 1771: public investment, election cycles and nowcasts."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import ssmtax as st
from ssmtax.papers import td1771_models
from ssmtax.papers.study import Study

ELECTION_PERIODS = (24, 48)
CHOICES = [
    "The paper's series are not public. Its tables are checked against themselves and on simulated "
    "series, and its study is repeated on Ceará.",
    "GE4's standard error is not legible in our copy of Table 1.",
]
CEARA_CHOICES = [
    "The state series is Ceará's investment paid, at the prices of its last month (IPCA), in logs; "
    "months of zero are missing.",
    "Models 1 and 3 have one and two cycles of any period. Models 2 and 4 add the interventions "
    "that detection finds.",
    "The pre-test's target is the amount paid in a seeded half of the functions. The indicators "
    "are their bimonthly commitments, and the monthly payments of the other half.",
    "The municipal series sums those that report in every bimester to 2024, split into months on "
    "the state series with first-difference residuals, as Table A.1 recommends.",
]


def _totals(monthly: pd.Series, months: int) -> pd.Series:
    starts = [month - (month.month - 1) % months for month in monthly.index]
    return monthly.groupby(pd.PeriodIndex(starts).asfreq(f"{months}M", "start")).sum()


def _pretest(study: Study, paid: pd.DataFrame, committed: pd.DataFrame) -> None:
    chosen = np.random.default_rng(study.seed).choice(
        sorted(paid), paid.shape[1] // 2, replace=False
    )
    target, others = paid[chosen].sum(axis=1), paid.drop(columns=chosen).sum(axis=1)
    table = st.pretest(
        target.rename("target"),
        _totals(committed[chosen].sum(axis=1), 2).rename("committed"),
        others.rename("others"),
    )
    table["paper's rank"] = pd.Series(
        [
            study.compare.printed("A.1", f"{row.steps}-step {row.method}")
            for row in table.itertuples()
        ],
        table.index,
    ).rank()
    study.text(
        "## Ceará: the pre-test of Table A.1\n\nErrors are in R$ million a month; `negative` "
        "counts the months below zero."
    )
    study.table("pretest", table)
    best = table.iloc[0]
    study.findings.append(
        f"Ceará's pre-test is won by {best['method']} in {best['steps']} steps; the paper's, by "
        "fernandez in 2."
    )


def _fit(y: pd.Series, cycles: int) -> tuple[Any, Any]:
    plain = st.StructuralModel(y, [st.Trend(), st.Seasonal(), *[st.Cycle()] * cycles]).fit()
    return plain, plain.detect_interventions().fit


def _election_waves(y: pd.Series, interventions: list[Any]) -> dict[str, float]:
    """Wald tests of fixed waves of two and four years, whose periods are known beforehand."""
    angle = 2 * np.pi * np.arange(len(y))
    waves = {
        f"{f.__name__}{period}": f(angle / period)
        for period in ELECTION_PERIODS
        for f in (np.sin, np.cos)
    }
    fit = st.StructuralModel(
        y, [st.Trend(), st.Seasonal(), *interventions], pd.DataFrame(waves, y.index)
    ).fit()
    found = {}
    for period in ELECTION_PERIODS:
        at = [fit.model.state_names.index(f"beta.{name}{period}") for name in ("sin", "cos")]
        beta, cov = fit.smoothed_state[at, -1], fit.smoothed_state_cov[:, :, -1][np.ix_(at, at)]
        found[f"{period // 12}-year amplitude"] = float(np.hypot(*beta))
        found[f"{period // 12}-year p"] = stats.f.sf(
            beta @ np.linalg.solve(cov, beta) / 2, 2, fit.residual_df
        )
    return found


def _structural_models(study: Study, series: dict[str, pd.Series]) -> dict[str, Any]:
    logs = {name: np.log(values.where(values > 0)).rename(name) for name, values in series.items()}
    pairs = study.each(
        "Ceará's structural models", _fit, [(y, cycles) for y in logs.values() for cycles in (1, 2)]
    )
    fits = dict(zip(td1771_models.MODELS, (fit for pair in pairs for fit in pair)))
    for level, title in [("GE", "the state"), ("GM", "the municipalities")]:
        study.text(
            f"## Ceará: {title}, as in Table {1 if level == 'GE' else 2}\n\np-values are in "
            "brackets."
        )
        study.table(
            f"ceara_{level}",
            st.compare({name: fit for name, fit in fits.items() if name.startswith(level)}).tables[
                0
            ],
        )
        study.figure(
            f"components_{level}", f"Components of {level}4", fits[f"{level}4"].plot_components()
        )
    waves = pd.DataFrame(
        {name: _election_waves(y, fits[f"{name}2"].model.interventions) for name, y in logs.items()}
    ).T
    study.text(
        "## Ceará: election cycles\n\nFixed waves of 24 and 48 months, added to model 2 in place "
        "of its cycle. Amplitudes are in logs."
    )
    study.table("election_waves", waves.rename_axis("series"))
    for name, title in [("GE", "state"), ("GM", "municipal")]:
        periods = " and ".join(f"{period:.1f}" for period in fits[f"{name}4"].cycles["period"])
        two, four = (
            f"{'appears' if p < 0.05 else 'does not appear'} (p = {p:.3f})"
            for p in waves.filter(like=" p").loc[name]
        )
        study.findings.append(
            f"In Ceará's {title} investment, the free cycles of {name}4 last {periods} months. A "
            f"two-year election wave {two}, and a four-year one {four}."
        )
    return fits


def _nowcast(study: Study, paid: pd.Series, committed: pd.Series, interventions: list[Any]) -> None:
    year, bimonthly = paid.index[-1].year, _totals(committed, 2)
    known = paid.where((paid > 0) & (paid.index.year < year))
    outliers = [
        st.Outlier(e.date, series="paid")
        for e in interventions
        if isinstance(e, st.Outlier) and pd.notna(known[e.date])
    ]
    parts: list[Any] = [st.Trend(), st.Seasonal(), *outliers]
    rows = {}
    for how in ("average", "sum"):
        indicator = (
            st.spread(np.log(bimonthly), how="sum")
            if how == "sum"
            else np.log(st.spread(bimonthly))
        )
        frame = pd.DataFrame({"paid": np.log(known), "committed": indicator})
        fit = st.SUTSE(frame, parts, sums={"committed": 2} if how == "sum" else None).fit()
        total = fit.annual(exp=True).query("series == 'paid'").iloc[-1]
        rows[f"indicator as {how}"] = total[["mean", "lower", "upper"]].astype(float)
        if how == "average":
            months = fit.nowcast(exp=True).query("series == 'paid'").iloc[-12:]
    table = pd.DataFrame(rows).T.assign(outcome=paid.iloc[-12:].sum())
    study.text(
        f"## Ceará: a nowcast of {year}\n\nThe year's payments are withheld, and estimated from "
        "bimonthly commitments. R$ million, with 95% intervals."
    )
    study.table("nowcast", table.rename_axis("model"))
    study.bands(
        "nowcast",
        f"Nowcast of {year} and its outcome",
        months,
        0.95,
        paid.iloc[-48:].to_frame("paid"),
    )
    study.findings.append(
        (
            "The nowcast of Ceará's {} investment is R$ {:,.0f} million [{:,.0f}, {:,.0f}], "
            "against an outcome of {:,.0f}."
        ).format(year, *table.iloc[0])
    )


def _ceara(study: Study) -> None:
    study.choices += CEARA_CHOICES
    nominal, ipca = study.read("investment_state"), study.read("macro", "ipca")["ipca"]
    state = st.deflate(nominal.fillna(0), ipca, nominal.index[-1])
    paid, committed = (
        state.filter(like=f"/{kind}").rename(columns=lambda name: name.rpartition("/")[0])
        for kind in ("paid", "committed")
    )
    _pretest(study, paid, committed)

    reports = study.read("investment_municipal", until="2024").dropna(axis=1)
    flows = st.deflate(st.year_to_date_to_flows(reports).sum(axis=1), ipca, nominal.index[-1])
    monthly = paid.sum(axis=1).rename("state")
    split = st.TemporalDisaggregation(
        flows.rename("municipalities"), monthly.loc[:"2024"], "fernandez"
    ).fit()
    study.choices.append(
        f"The municipal panel has {reports.shape[1]} members; {(split.series <= 0).sum()} of its "
        "months are not positive."
    )
    study.figure("municipal", "The municipal series, split into months (Figure 2)", split.plot())
    fits = _structural_models(study, {"GE": monthly, "GM": split.series})
    _nowcast(study, monthly, committed.sum(axis=1), fits["GE2"].model.interventions)


def run(study: Study) -> None:
    study.choices += CHOICES
    td1771_models.check_identities(study)
    checked = study.compare.frame().query("kind == 'identity'")["verdict"]
    study.findings.append(
        f"Of {len(checked)} printed figures that follow from the others, "
        f"{(checked == 'matches').sum()} match."
    )
    td1771_models.recover_parameters(study)
    if study.has_data(
        "The pre-test, models and nowcast on Ceará",
        "investment_state",
        "investment_municipal",
        "macro",
    ):
        _ceara(study)
