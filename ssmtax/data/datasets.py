"""Data that come with the package."""

import numpy as np
import pandas as pd


def us_macro() -> pd.DataFrame:
    """Quarterly growth, in percent, of seven US series from 1959 to 2009.

    From statsmodels' `macrodata`, compiled by Skipper Seabold from FRED and the BLS.
    """
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    names = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]
    levels = raw[names].set_axis(pd.period_range("1959Q1", periods=len(raw), freq="Q"))
    return 100 * np.log(levels).diff().iloc[1:]
