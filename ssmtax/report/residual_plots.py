"""The plot of a model's residuals."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.tsa.stattools import acf

from ssmtax.report.language import translate
from ssmtax.report.plots import BLUE, INK, RED, panels, time_axis, title


def diagnostics(errors: pd.Series, auxiliary: pd.DataFrame, lags: int, threshold: float) -> Figure:
    figure, (path, correlogram, quantiles, *rest) = panels(3 + auxiliary.shape[1], 2)
    kept = errors.dropna().to_numpy()
    path.plot(time_axis(path, errors.index), errors, color=INK, lw=0.8)
    title(path, translate("standardised residuals"))

    correlations = acf(kept, nlags=min(lags, len(kept) - 1))[1:]
    correlogram.bar(np.arange(1, len(correlations) + 1), correlations, color=BLUE, width=0.5)
    correlogram.axhspan(-2 / len(kept) ** 0.5, 2 / len(kept) ** 0.5, color=BLUE, alpha=0.15, lw=0)
    title(correlogram, translate("correlogram"))

    expected, ordered = stats.probplot(kept, fit=False)
    quantiles.plot(expected, ordered, ".", color=BLUE, ms=4)
    quantiles.plot(expected, expected, color=INK, lw=0.8)
    title(quantiles, translate("quantiles against the normal"))

    for axes, name in zip(rest, auxiliary):
        values = auxiliary[name].fillna(0)
        colours = np.where(values.abs() > threshold, RED, BLUE)
        axes.vlines(time_axis(axes, errors.index), 0, values, color=colours, lw=1)
        for bound in (-threshold, threshold):
            axes.axhline(bound, color=RED, lw=0.6, ls=":")
        title(axes, f"{translate('auxiliary residual')}: {translate(name)}")
    return figure
