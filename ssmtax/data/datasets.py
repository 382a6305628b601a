"""Data that come with the package."""

from importlib import resources

import numpy as np
import pandas as pd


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
