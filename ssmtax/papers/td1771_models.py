import numpy as np, pandas as pd
import ssmtax as st


def simulate(name, seed):
    rng = np.random.default_rng(seed)
    idx = pd.period_range("2002-01", periods=108, freq="M")
    m = st.StructuralModel(
        pd.Series(rng.normal(size=108), idx), [st.Trend(), st.Cycle(), st.Cycle()]
    )
    y = m.simulate(
        [0.0134522, 0, 2.67337e-6, 0.00886, 0.02181, 0.26367, 0.99731, 0.13218, 1], 108, rng=rng
    )
    y += 8 + np.tile(
        [-0.94, -0.52, -0.09, -0.22, -0.05, -0.03, 0.06, 0.15, 0.17, 0.16, 0.26, 1.04], 9
    )
    y.iloc[96] -= 0.569
    return y
