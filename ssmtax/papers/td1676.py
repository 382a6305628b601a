"""Mendonça and Medrano (2011), Ipea TD 1676: time-varying elasticities of ten taxes."""

from typing import Any

import numpy as np
import pandas as pd

import ssmtax as st
from ssmtax.papers import td1453
from ssmtax.papers.study import Study

# In the order of Tables D.1 to D.10, with the regressors that Annex B names.
REGRESSORS = {
    "ir": ["gdp"],
    "irpf": ["ibovespa", "gdp"],
    "irpj": ["selic", "gdp"],
    "irrf": ["selic", "gdp"],
    "cofins": ["gdp"],
    "pis_pasep": ["gdp"],
    "icms": ["gdp"],
    "previdencia": ["gdp"],
    "ipi": ["industrial_production"],
    "iof": ["gdp"],
}
CHOICES = [
    "Money is in R$ million at April 2010 prices (IPCA), which reproduces the observed columns.",
    "The sample ends in March 2009. It starts in 1995, or in 1996 for ICMS and IPI, with our data.",
    "Every coefficient is AR(1), and the seasonal has period 12; the paper prints 4.",
    "Interest is the monthly Selic rate, not logged. The Ibovespa is nominal. GDP is today's "
    "vintage.",
    "A forecast is the predictive median, given the realised regressors. An error is the outcome "
    "less it.",
    "Table 1 is taken as shares of TD 1453's twenty taxes in 1996 to 2007, whose figures it "
    "repeats.",
]


def build_series(federal: pd.DataFrame, macro: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ten taxes and GDP, in current prices and in those of April 2010."""
    nominal = federal.assign(icms=macro["icms_brazil"], gdp=macro["gdp"]).loc["1995-01":"2010-03"]
    return nominal, st.deflate(nominal[[*REGRESSORS, "gdp"]], macro["ipca"], "2010-04")


def _forecast(
    y: pd.Series, x: pd.DataFrame, priors: Any, sampling: dict[str, Any]
) -> dict[str, Any]:
    logged = [name for name in x if name != "selic"]
    model = st.bayes.TimeVaryingRegression(
        y.loc[:"2009-03"].dropna(), x, "ar", log=logged, priors=priors
    )
    post = model.sample(**sampling, jobs=1, progress=False)
    paths = post.coefficients().query("series != 'const'")
    return {
        "forecast": post.forecast(12).exp().summary(0.68).set_index("period", drop=False),
        "paths": paths.assign(series=f"{y.name} on " + paths["series"]),
        "fitted": post.fitted(),
        "rhat": post.summary()["rhat"].max(),
    }


def _compare_shares(
    study: Study, federal: pd.DataFrame, macro: pd.DataFrame, taxes: pd.DataFrame
) -> None:
    whole = td1453.build_panel(federal, macro).loc[:"2007-12", td1453.TAXES].sum().sum()
    shares = (
        100 * st.deflate(taxes.loc["1996-01":"2007-12"], macro["ipca"], "2007-12").sum() / whole
    )
    omits = "the printed figure is TD 1453's three largest IRRF lines, without the fourth (0.74)"
    for tax, share in shares.items():
        study.compare.add("1", tax, share, "data", cause=omits * (tax == "irrf"))


def _compare_forecast(
    study: Study, table: str, outcome: pd.Series, forecast: pd.DataFrame
) -> pd.Series:
    """Fill one table of Annex D, and return the paper's percentage errors."""
    compare, printed = study.compare, {}
    for month, row in forecast.iterrows():
        if not compare.has(table, f"{month} observed"):  # D.7 stops in January
            continue
        observed, error = outcome[month], outcome[month] - row["median"]
        compare.add(table, f"{month} observed", observed, "data")
        for item, field in [("forecast", "median"), ("lower68", "lower"), ("upper68", "upper")]:
            compare.add(table, f"{month} {item}", row[field], "forecast")
        compare.add(table, f"{month} error", error, "forecast", size=observed)
        compare.add(table, f"{month} error %", 100 * error / observed, "percent")
        printed[month] = [
            compare.printed(table, f"{month} {item}")
            for item in ("observed", "forecast", "lower68", "upper68")
        ]
    observed, estimate, lower, upper = np.array(list(printed.values())).T
    return pd.Series(
        {
            "mape": st.error_measures(observed, estimate)["mape"],
            "width": 50 * np.log(upper / lower).mean(),
        }
    )


def run(study: Study) -> None:
    if not study.has_data("Table 1 and Tables D.1 to D.10", "receita", "macro"):
        return
    study.choices += CHOICES
    federal = study.read("receita")
    macro = study.read("macro", "selic", "ibovespa", *td1453.MACRO)
    nominal, real = build_series(federal, macro)
    drivers = macro.assign(gdp=real["gdp"])
    _compare_shares(study, federal, macro, nominal[list(REGRESSORS)])

    sampling = study.sampling(draws=500, burn=500)
    keys = [(tax, priors) for tax in REGRESSORS for priors in ("paper", "default")]
    tasks = [
        (
            real[tax].where(drivers[REGRESSORS[tax]].notna().all(axis=1)),
            drivers[REGRESSORS[tax]],
            priors,
            sampling,
        )
        for tax, priors in keys
    ]
    runs = dict(zip(keys, study.each("sampling 20 regressions", _forecast, tasks)))

    rows = {}
    for number, tax in enumerate(REGRESSORS, 1):
        printed = _compare_forecast(study, f"D.{number}", real[tax], runs[tax, "paper"]["forecast"])
        rows[tax] = {"error, printed": printed["mape"], "band, printed": printed["width"]}
        for priors in ("paper", "default"):
            forecast = runs[tax, priors]["forecast"]
            rows[tax][f"error, {priors} priors"] = st.error_measures(real[tax], forecast["median"])[
                "mape"
            ]
            rows[tax][f"band, {priors} priors"] = (
                50 * np.log(forecast["upper"] / forecast["lower"]).mean()
            )
            rows[tax][f"R-hat, {priors} priors"] = runs[tax, priors]["rhat"]
    errors = pd.DataFrame(rows).T.rename_axis("tax")
    errors.loc["mean"] = errors.mean()
    study.text(
        "## Errors side by side\n\nThe mean absolute percentage error from April 2009 to March "
        "2010; the mean half-width of the 68% band, in log points × 100; and the highest R-hat. "
        "The paper chose its regressors on these same months."
    )
    study.table(
        "errors",
        errors[[c for kind in ("error", "band", "R-hat") for c in errors if c.startswith(kind)]],
    )
    study.findings.append(
        (
            "The mean absolute percentage error over the ten taxes is {:.1f} as printed, {:.1f} "
            "in our run with the paper's priors, and {:.1f} with the default priors. The 68% "
            "bands are ±{:.0f}, ±{:.0f} and ±{:.0f} log points."
        ).format(*errors.filter(like="error").loc["mean"], *errors.filter(like="band").loc["mean"])
    )
    study.text("## Figures")
    for priors in ("paper", "default"):
        paths, forecasts = (
            pd.concat([runs[tax, priors][part] for tax in REGRESSORS], ignore_index=True)
            for part in ("paths", "forecast")
        )
        study.bands(
            f"elasticities_{priors}",
            f"Coefficients under the {priors} priors (Annex B)",
            paths,
            0.95,
        )
        study.bands(
            f"forecasts_{priors}",
            f"Forecasts under the {priors} priors (Annex C)",
            forecasts,
            0.68,
            real.loc["2007-04":],
        )
    fitted = pd.concat([runs[tax, "paper"]["fitted"] for tax in REGRESSORS])
    study.bands(
        "fit",
        "Fit in logs under the paper priors (Annex E)",
        fitted,
        0.95,
        np.log(real.loc[:"2009-03"]),
    )
