"""Mendonça, Sachsida and Medrano (2011), Pesquisa e Planejamento Econômico 41(1): tax burden."""

from typing import Any

import numpy as np
import pandas as pd

import ssmtax as st
from ssmtax.papers.study import Study

# The measure of GDP, and the dynamics of the intercept and of the elasticity.
MODELS: dict[int, tuple[str, Any, Any]] = {
    1: ("log_indpib", "ar", "ar"),
    2: ("log_pib", "ar", "ar"),
    3: ("log_indpib", "ar", "fixed"),
    4: ("log_indpib", "fixed", "ar"),
    5: ("log_indpib", "fixed", "fixed"),
}
TABLE_6 = {
    "V": "sigma2.irregular",
    "W1": "sigma2.const",
    "W2": "sigma2.log_pib",
    "gamma1": "sin1",
    "gamma3": "cos1",
    "gamma4": "cos2",
}
CHOICES = [
    "The sample is 1995Q1 to 2008Q4 of Table E.1, which is rounded to two decimals.",
    "The tax burden and GDP are rebased to 1995Q1 = 100. The paper does not say so; model 5's "
    "intercept implies it.",
    "EQM and DAM are the mean squared and absolute errors relative to the outcome, in currency.",
    "A forecast in currency is the predictive median. The chains are those of the marginal "
    "sampler.",
]


def data(rebased: bool = True) -> pd.DataFrame:
    table, money = st.datasets.tax_burden(), ["log_ctbb", "log_pib"]
    if rebased:
        table[money] += np.log(100) - table[money].iloc[0]
    return table


def model(
    number: int, priors: Any, *, until: Any = "2008", rebased: bool = True
) -> st.bayes.TimeVaryingRegression:
    table, (gdp, intercept, elasticity) = data(rebased), MODELS[number]
    dynamics = {"const": intercept, gdp: elasticity}
    return st.bayes.TimeVaryingRegression(
        table["log_ctbb"].loc[:until], table[gdp], dynamics, priors=priors
    )


def _all_regressors(priors: Any) -> st.bayes.TimeVaryingRegression:
    table = data()
    regressors = table[["log_indpib", "log_dlsp", "inflation"]]
    return st.bayes.TimeVaryingRegression(
        table["log_ctbb"].loc[:"2008"], regressors, "ar", priors=priors
    )


def _sample(specification: st.bayes.TimeVaryingRegression, sampling: dict[str, Any]) -> Any:
    return specification.sample(**sampling, jobs=1, progress=False)


def _compare(study: Study, posts: dict[Any, Any]) -> None:
    compare, outcome = study.compare, data()["log_ctbb"]
    for number in MODELS:
        measures = posts[number, "paper"].fit_measures(outcome, exp=True)
        for table, sample in [("2", "in sample"), ("3", "out of sample")]:
            for name in ("eqm", "dam"):
                compare.add(
                    table,
                    f"model {number} {name}",
                    measures.loc[sample, f"{name}_relative"],
                    "estimate",
                )
    two, three, four, five = (posts[number, "paper"].summary() for number in (2, 3, 4, 5))
    compare.add_interval("4", "elasticity", three.loc["beta.log_indpib"])
    compare.add_interval("D", "model 3 elasticity", three.loc["beta.log_indpib"])
    compare.add_interval("D", "model 4 intercept", four.loc["beta.const"])
    compare.add_interval("D", "model 5 intercept", five.loc["beta.const"])
    compare.add_interval("D", "model 5 elasticity", five.loc["beta.log_indpib"])
    floor = "the stated prior alone keeps the mean of W above 0.05 / 28 = 0.0018"
    for name, parameter in TABLE_6.items():
        compare.add_interval("6", name, two.loc[parameter], floor * (name == "W2"))

    level = np.exp(data(rebased=False)["log_ctbb"])
    forecast = posts[2, "paper"].forecast(4).exp().median["log_ctbb"] * level.iloc[0] / 100
    for quarter, value in forecast.items():
        compare.add("5", f"{quarter} observed", level[quarter], "data")
        compare.add("5", f"{quarter} forecast", value, "forecast")
        compare.add("5", f"{quarter} error %", 100 * (value / level[quarter] - 1), "percent")


def _report_elasticity(study: Study, posts: dict[Any, Any]) -> None:
    rows = {}
    for (number, kind), post in posts.items():
        if number in MODELS and kind != "not rebased":
            draws, summary = post.paths[:, :, -1, 1], post.summary()
            lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
            rows[f"model {number}, {kind}"] = [
                median,
                lower,
                upper,
                summary["rhat"].max(),
                summary["ess_bulk"].min(),
            ]
    table = pd.DataFrame(rows, ["median", "lower", "upper", "highest R-hat", "least ESS"]).T
    study.text(
        "## Is the elasticity near one?\n\nThe elasticity in 2008Q4, with its 95% interval, under "
        "the paper's priors and ours. `gibbs` is the paper's priors with its own sampler."
    )
    study.table("elasticities", table.sort_index().rename_axis("run"))

    def interval(name: str) -> str:
        return "{:.2f} [{:.2f}, {:.2f}]".format(*table.loc[name].iloc[:3])

    study.findings.append(
        "The paper finds an elasticity near one, with narrow bands. In model 1 its priors give "
        f"{interval('model 1, paper')}, and the default priors {interval('model 1, default')}; "
        f"with deflated GDP (model 2) the default priors give {interval('model 2, default')}. "
        "Plain Gibbs on model 1 has an R-hat of "
        f"{table.loc['model 1, gibbs', 'highest R-hat']:.2f}."
    )


def _report_zigzag(study: Study, posts: dict[Any, Any]) -> None:
    ar, walk = (posts[key].summary() for key in [(1, "default"), ("walks", "default")])
    root, slope = ar.loc["ar.L1.log_indpib"], "beta.log_indpib"
    study.text(
        f"Under the default priors, model 1's elasticity has a root of {root['mean']:.2f} "
        f"[{root['lower']:.2f}, {root['upper']:.2f}], and zigzags in the figures below. Times a "
        "GDP that grows, such a path can stand in for a changing seasonal. The probability that "
        f"the elasticity varies is {ar.loc[slope, 'p_varies']:.2f} in that model, and "
        f"{walk.loc[slope, 'p_varies']:.2f} with random walks, which cannot follow a seasonal."
    )


def _report_rebasing(study: Study, posts: dict[Any, Any]) -> None:
    means = {
        name: posts[5, kind].summary()["mean"].iloc[:2].tolist()
        for name, kind in [("rebased", "paper"), ("not rebased", "not rebased")]
    }
    means["published"] = [
        study.compare.printed("D", f"model 5 {n} mean") for n in ("intercept", "elasticity")
    ]
    study.text("## The rebasing\n\nModel 5's coefficients. Only the intercept depends on it.")
    study.table("rebasing", pd.DataFrame(means, ["intercept", "elasticity"]).T.rename_axis("data"))


def _report_other_regressors(study: Study, posts: dict[Any, Any]) -> None:
    shares = {}
    for priors in ("paper", "default"):
        bands = posts["all", priors].coefficients()
        shares[priors] = (
            ((bands["lower"] < 0) & (bands["upper"] > 0)).groupby(bands["series"]).mean()
        )
    table = 100 * pd.DataFrame(shares).loc[["log_indpib", "log_dlsp", "inflation"]]
    study.text(
        "## Do inflation and debt add anything?\n\nWith all three regressors and AR "
        "coefficients: the percentage of quarters in which each 95% band contains zero, under "
        "each set of priors."
    )
    study.table("other_regressors", table.rename_axis("regressor"))
    study.findings.append(
        (
            "The paper finds that debt and inflation add nothing. Their bands contain zero in "
            "{:.0f}% and {:.0f}% of quarters under its priors, and {:.0f}% and {:.0f}% under "
            "ours."
        ).format(*table.iloc[1:].T.to_numpy().ravel())
    )


def run(study: Study) -> None:
    study.choices += CHOICES
    sampling = study.sampling(draws=1000, burn=500)
    runs: dict[Any, Any] = {
        ("all", priors): (_all_regressors(priors), sampling) for priors in ("paper", "default")
    }
    runs |= {
        (number, priors): (model(number, priors), sampling)
        for number in MODELS
        for priors in ("paper", "default")
    }
    walks = st.bayes.TimeVaryingRegression(data()["log_ctbb"].loc[:"2008"], data()["log_indpib"])
    runs["walks", "default"] = walks, sampling
    runs[5, "not rebased"] = model(5, "paper", rebased=False), sampling
    runs[1, "gibbs"] = (
        model(1, "paper"),
        sampling | {"sampler": "gibbs", "thin": 10, "burn": 10 * sampling["burn"]},
    )
    posts = dict(zip(runs, study.each(f"sampling {len(runs)} regressions", _sample, runs.values())))

    _compare(study, posts)
    _report_elasticity(study, posts)
    _report_zigzag(study, posts)
    _report_rebasing(study, posts)
    _report_other_regressors(study, posts)
    study.text("## Figures")
    for number in (1, 2):
        both = [
            posts[number, priors]
            .coefficients()
            .assign(series=lambda t, p=priors: t["series"] + f", {p} priors")
            for priors in ("paper", "default")
        ]
        study.bands(
            f"coefficients_{number}",
            f"Model {number}: coefficients (Figures 1 to 3)",
            pd.concat(both),
            0.95,
        )
    study.figure(
        "forecast",
        "Model 2: forecast of 2009 (Figure 4)",
        posts[2, "paper"].forecast(4).plot(actual=data()),
    )
    study.figure("fit", "Model 2: fit (Figure 5)", posts[2, "paper"].plot_fit())
