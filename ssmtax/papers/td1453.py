"""Mendonça, Santos and Martins (2009), Ipea TD 1453: a factor model of 20 taxes."""

from typing import Any

import numpy as np
import pandas as pd

import ssmtax as st
from ssmtax.papers.study import Study

FEDERAL_LINES = [
    "previdencia", "cofins", "irpj_demais", "irrf_trabalho", "csll", "irrf_capital", "pis_pasep",
    "ipi_outros", "ii", "irpf", "ipi_importacao", "iof", "irpj_financeiras", "irrf_exterior",
    "irrf_outros", "ipi_fumo", "ipi_automoveis", "ipi_bebidas",
]  # fmt: skip
TAXES = ["icms", *FEDERAL_LINES, "outros_tributos"]
MACRO = ["icms_brazil", "gdp", "net_debt", "private_credit", "ipca", "industrial_production"]
SHOWN = [
    "gdp",
    "industrial_production",
    "icms",
    "ii",
    "irrf_trabalho",
    "cofins",
    "pis_pasep",
    "ipi_importacao",
]
SPANS = {
    "1996-1999": ("1996", "1999"),
    "2000-2002": ("2000", "2002"),
    "2003-2007": ("2003", "2007"),
}
CHOICES = [
    "The panel runs from 1996 to 2007, with money in December 2007 prices (IPCA).",
    "'Outros tributos' is the rest of the revenue that Receita administers.",
    "The paper gives no priors, anchors or chain length; these are the defaults of "
    "`DynamicFactor`.",
    "Table 2's criterion is the mean squared error of January to November 2008, summed over the 25 "
    "standardised series.",
    "The share explained is (β′f)² / ((β′f)² + σ²), with a 24-month rolling R² beside it.",
    "The univariate rivals regress each tax on GDP with fixed monthly effects, by maximum "
    "likelihood; in the varying one, the intercept and slope are random walks.",
]


def build_panel(federal: pd.DataFrame, macro: pd.DataFrame) -> pd.DataFrame:
    """The 20 taxes and 5 macro series from 1996 to 2008, with money in December 2007 prices."""
    rest = federal["administradas_rfb"] - federal[FEDERAL_LINES].sum(axis=1)
    money = federal.assign(icms=macro["icms_brazil"], outros_tributos=rest)[TAXES]
    money = money.join(macro[["gdp", "net_debt", "private_credit"]]).loc["1996-01":"2008-12"]
    real = st.deflate(money, macro["ipca"], "2007-12")
    return real.join(macro[["ipca", "industrial_production"]])


def _compare_tables(study: Study, panel: pd.DataFrame) -> None:
    totals = panel.loc[:"2007-12", TAXES].sum()
    for tax, share in (100 * totals / totals.sum()).items():
        study.compare.add(
            "1",
            tax,
            share,
            "data",
            cause="the paper does not define this residual" * (tax == "outros_tributos"),
        )
    study.say("choosing the number of factors")
    choice = st.bayes.select_factors(
        panel.loc[:"2008-11"],
        range(1, 7),
        holdout=11,
        **study.sampling(1000, 2000),
        jobs=study.jobs,
    )
    for k, value in choice.table["mse"].items():
        study.compare.add("2", f"k = {k}", value, "estimate")
    study.text("## The number of factors")
    study.table("selection", choice.table)
    ratio = choice.table["mse"].min() / study.compare.printed("2", "k = 5")
    study.findings.append(
        f"The error out of sample is least at k = {choice.best}; the paper's is least at k = 5. "
        f"Our minimum is {ratio:.1f} times the printed one."
    )


def _report_shares(study: Study, post: st.bayes.FactorPosterior) -> None:
    def wide(table: pd.DataFrame) -> pd.DataFrame:
        return table.pivot(index="period", columns="series", values="mean")

    share, rolling, common = wide(post.variance_share()), post.rolling_r2(), wide(post.common())
    measures = {
        "share explained": share,
        "rolling R²": rolling,
        "size of the common component": (common / post.model.endog.std()).abs(),
        "size of the residual": (
            (post.model.endog - wide(post.fitted())) / post.model.endog.std()
        ).abs(),
    }
    table = pd.DataFrame(
        {
            span: {
                name: values.loc[first:last].mean(axis=None) for name, values in measures.items()
            }
            for span, (first, last) in SPANS.items()
        }
    )
    study.text(
        "## The fall of 2000 to 2002\n\nMeans over the 25 series. Sizes are absolute values, in "
        "standard deviations."
    )
    study.table("shares", table.rename_axis("measure"))
    study.findings.append(
        (
            "The paper sees the factors' share fall in 2000-2002. Before, during and after, the "
            "share is {:.2f}, {:.2f} and {:.2f}, and the rolling R² {:.2f}, {:.2f} and {:.2f}. "
            "The common component's size is {:.2f}, {:.2f} and {:.2f}, and the residual's "
            "{:.2f}, {:.2f} and {:.2f}: the share falls when trending series pass their means, "
            "whatever the residuals do."
        ).format(*table.to_numpy().ravel())
    )


def _regression_forecast(
    y: pd.Series, gdp: pd.Series, paths: list[pd.Series], varying: bool
) -> list[pd.Series]:
    parts: list[Any] = [
        st.Trend("stochastic" if varying else "fixed", None),
        st.Seasonal(stochastic=False),
    ]
    fit = st.StructuralModel(y, parts, gdp, time_varying=["gdp"] * varying).fit()
    return [fit.forecast(11, exog=path) for path in paths]


def _report_rivals(study: Study, panel: pd.DataFrame, mean: pd.DataFrame) -> None:
    past, outcome = panel.loc[:"2007-12"], panel.loc[mean.index, TAXES]
    forecasts = {"factor model": mean[TAXES]}
    for name, varying in [("fixed", False), ("varying", True)]:
        tasks = [(past[tax], past["gdp"], [mean["gdp"], panel["gdp"]], varying) for tax in TAXES]
        both = list(study.each(f"{name} regressions", _regression_forecast, tasks))
        for k, source in enumerate(["the factor model's", "realised"]):
            forecasts[f"{name} regression, {source} GDP"] = pd.concat(
                [pair[k] for pair in both], axis=1, keys=TAXES
            )
    squares = pd.DataFrame(
        {name: (((f - outcome) / past[TAXES].std()) ** 2).mean() for name, f in forecasts.items()}
    )
    table = pd.DataFrame(
        {
            "criterion": squares.sum(),
            "wape": {name: st.error_measures(outcome, f)["wape"] for name, f in forecasts.items()},
            "taxes won": squares.lt(squares["factor model"], axis=0).sum(),
        }
    )
    study.text(
        "## Against univariate regressions\n\nThe 20 taxes, January to November 2008. The last "
        "column counts the taxes in which the rival beats the factor model."
    )
    study.table("rivals", table.rename_axis("method"))
    study.findings.append(
        (
            "The paper asserts that the factor model beats univariate regressions. On the 20 "
            "taxes its criterion is {:.1f}; with the same information, fixed regressions get "
            "{:.1f} and varying ones {:.1f}."
        ).format(*table["criterion"].iloc[[0, 1, 3]])
    )


def run(study: Study) -> None:
    if not study.has_data("Tables 1 and 2", "receita", "macro"):
        return
    study.choices += CHOICES
    panel = build_panel(study.read("receita"), study.read("macro", *MACRO))
    _compare_tables(study, panel)
    post = st.bayes.DynamicFactor(panel.loc[:"2007-12"], 5).sample(
        **study.sampling(1000, 2000), jobs=study.jobs
    )
    ahead = post.forecast(11)
    study.choices.append(
        f"At k = 5 the anchors are {', '.join(post.model.anchors)}, and the highest R-hat of any "
        f"parameter is {np.max(post.summary()['rhat']):.3f}."
    )
    _report_shares(study, post)
    _report_rivals(study, panel, ahead.mean)
    study.text("## Figures")
    study.figure("fit", "Fit (Figure A.1)", post.plot_fit(SHOWN))
    study.figure("forecasts", "Forecasts of 2008 (Figure A.2)", ahead.plot(SHOWN, actual=panel))
    study.figure(
        "variance_share",
        "Share explained by the factors (Figure A.3)",
        post.plot_variance_share(SHOWN),
    )
