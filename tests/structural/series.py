"""Simulated series that several test files share."""

import numpy as np
import pandas as pd

INDEX = pd.period_range("2002-01", periods=120, freq="M")


def widening_seasonal(period=12, seed=0):
    """A level, noise, and a seasonal wave that grows from nothing."""
    rng, t = np.random.default_rng(seed), np.arange(120)
    noise = 0.05 * rng.normal(size=120).cumsum() + 0.2 * rng.normal(size=120)
    return pd.Series(t / 60 * np.cos(2 * np.pi * t / period) + noise, INDEX, name="y")
