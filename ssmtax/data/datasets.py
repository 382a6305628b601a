"""Data that come with the package."""

from importlib import resources

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ssmtax.errors import check_count


def tax_burden() -> pd.DataFrame:
    """Brazil's quarterly gross tax burden and its drivers, 1995 to 2009, rounded to two decimals.

    Table E.1 of "Um modelo econométrico com parâmetros variáveis para a carga tributária bruta
    brasileira trimestral", Pesquisa e Planejamento Econômico 41(1), 2011, by Mendonça, Sachsida
    and Medrano. The columns are the logs of the real tax burden (`log_ctbb`), of real GDP
    (`log_pib`), of IBGE's GDP index (`log_indpib`) and of real net debt (`log_dlsp`), and
    `inflation` in percent.
    """
    with resources.files("ssmtax.data").joinpath("tax_burden.csv").open() as file:
        table = pd.read_csv(file, index_col=0)
    table.attrs["citation"] = "Pesquisa e Planejamento Econômico 41(1), 2011, Table E.1"
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q").rename(None))


def us_macro() -> pd.DataFrame:
    """Quarterly growth, in percent, of seven US series from 1959 to 2009.

    From statsmodels' `macrodata`, compiled by Skipper Seabold from FRED and the BLS.
    """
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    names = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]
    levels = raw[names].set_axis(pd.period_range("1959Q1", periods=len(raw), freq="Q"))
    return 100 * np.log(levels).diff().iloc[1:]


def _autoregression(rng: np.random.Generator, root: float, sd: float, *shape: int) -> np.ndarray:
    return lfilter([1.0], [1.0, -root], rng.normal(0, sd, shape), axis=0)


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs["notes"] = ["Simulated data: they describe no real place."]
    return frame


def simulated_investment(years: int = 12, *, seed: int = 0) -> pd.DataFrame:
    """SIMULATED monthly public investment from 2002: `paid`, and a noisy indicator, `committed`.

    In logs, `paid` has a smooth trend, a December peak, waves of 24 and 48 months with
    amplitudes 0.12 and 0.2, and noise with a standard deviation of 0.08.
    """
    check_count("years", years, 1, 200)
    rng, t = np.random.default_rng(seed), np.arange(12 * years)
    seasonal = np.tile([-0.7, -0.4, -0.1, -0.1, 0, 0, 0.05, 0.1, 0.1, 0.1, 0.2, 0.75], years)
    waves = 0.12 * np.cos(2 * np.pi * (t - 7) / 24) + 0.2 * np.cos(2 * np.pi * (t - 8) / 48)
    trend = 6 + np.cumsum(0.004 + rng.normal(0, 0.0003, len(t)).cumsum())
    paid = trend + seasonal + waves + rng.normal(0, 0.08, len(t))
    committed = 0.2 + paid + _autoregression(rng, 0.5, 0.04, len(t))
    index = pd.period_range("2002-01", periods=len(t), freq="M")
    return _labelled(pd.DataFrame(np.exp([paid, committed]).T, index, ["paid", "committed"]))


def simulated_factors(
    series: int = 12, factors: int = 2, years: int = 12, *, seed: int = 0
) -> pd.DataFrame:
    """SIMULATED monthly series s1, s2, … that load on AR(1) factors with roots from 0.9 down."""
    for name, value in [("series", series), ("factors", factors), ("years", years)]:
        check_count(name, value)
    rng, count = np.random.default_rng(seed), 12 * years
    paths = np.column_stack(
        [_autoregression(rng, 0.9 * 0.8**j, 0.5, count) for j in range(factors)]
    )
    wave = np.cos(2 * np.pi * np.arange(count)[:, None] / 12 + rng.uniform(0, 6, series))
    noise = rng.normal(size=(count, series)) * rng.uniform(0.2, 0.6, series)
    values = 10 + paths @ rng.normal(size=(factors, series)) + 0.5 * wave + noise
    index = pd.period_range("2010-01", periods=count, freq="M")
    return _labelled(pd.DataFrame(values, index, [f"s{i + 1}" for i in range(series)]))


def simulated_revenue(
    places: int = 4, years: int = 12, *, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A SIMULATED monthly panel from 2010, such as "P1/sales", and its drivers `gdp` and `ipca`.

    Revenue follows nominal GDP one for one, with its own drifting level, a seasonal, noise and
    rare one-off receipts. The drivers run for two more years.
    """
    check_count("places", places)
    check_count("years", years, 2, 200)
    rng, count = np.random.default_rng(seed), 12 * years
    index = pd.period_range("2010-01", periods=count + 24, freq="M")
    prices = np.cumsum(0.004 + _autoregression(rng, 0.8, 0.001, len(index)))
    gdp = prices + np.cumsum(0.002 + _autoregression(rng, 0.8, 0.002, len(index)))
    month, columns = np.arange(count) % 12, {}
    taxes = {
        "sales": (100, 0.08 * (month == 0), 0.03),
        "vehicles": (12, 1.2 * np.exp(-month / 2), 0.08),
        "fees": (4, 0.1 * np.cos(month), 0.15),
    }
    for place in range(1, places + 1):
        size, local = rng.lognormal(), rng.normal(0, 0.005, count).cumsum()
        for tax, (share, seasonal, noise) in taxes.items():
            own = rng.normal(0, noise / 5, count).cumsum() + rng.normal(0, noise, count)
            one_off = (rng.random(count) < 0.01) * rng.exponential(8 * noise, count)
            columns[f"P{place}/{tax}"] = (
                size * share * np.exp(gdp[:count] + local + seasonal + own + one_off)
            )
    drivers = pd.DataFrame({"gdp": 1000 * np.exp(gdp), "ipca": 100 * np.exp(prices)}, index)
    return _labelled(pd.DataFrame(columns, index[:count])), _labelled(drivers)
