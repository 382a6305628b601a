"""The one place that handles statsmodels' traps: scaling, initialization, draws, optima."""
