"""Mendonça, Santos and Martins (2009), Ipea TD 1453: a factor model of 20 taxes."""

import pandas as pd

import ssmtax as st

FEDERAL_LINES = [
    "previdencia", "cofins", "irpj_demais", "irrf_trabalho", "csll", "irrf_capital", "pis_pasep",
    "ipi_outros", "ii", "irpf", "ipi_importacao", "iof", "irpj_financeiras", "irrf_exterior",
    "irrf_outros", "ipi_fumo", "ipi_automoveis", "ipi_bebidas",
]  # fmt: skip
TAXES = ["icms", *FEDERAL_LINES, "outros_tributos"]


def build_panel(federal: pd.DataFrame, macro: pd.DataFrame) -> pd.DataFrame:
    """The 20 taxes and 5 macro series from 1996 to 2008, with money in December 2007 prices."""
    rest = federal["administradas_rfb"] - federal[FEDERAL_LINES].sum(axis=1)
    money = federal.assign(icms=macro["icms_brazil"], outros_tributos=rest)[TAXES]
    money = money.join(macro[["gdp", "net_debt", "private_credit"]]).loc["1996-01":"2008-12"]
    real = st.deflate(money, macro["ipca"], "2007-12")
    return real.join(macro[["ipca", "industrial_production"]])
