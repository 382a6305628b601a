"""Default SUTSE fits of states' taxes beside 20 random starts, by the length of the sample."""

import common  # isort: skip

import numpy as np
import pandas as pd

import ssmtax as st
from ssmtax.parallel import run_tasks

CASES = {26: 400, 36: 400, 60: 100, 72: 100}


def draw_model(logs, months, rng):
    """Two or three of a state's series. In half the cases, the last is seen by bimester."""
    state = rng.choice(logs.columns).split("/")[0]
    names = rng.permutation(logs.filter(regex=f"^{state}/").columns)[: rng.choice([2, 2, 3])]
    first = 2 * rng.integers((len(logs) - months) // 2)
    frame, sums = logs[names].iloc[first : first + months].copy(), None
    frame.iloc[-4:, 0] = np.nan
    if rng.random() < 0.5:
        frame[names[-1]], sums = frame[names[-1]].rolling(2).sum().iloc[1::2], {names[-1]: 2}
    moving = bool(rng.random() < 0.5)
    parts = [st.Trend(slope="stochastic" if moving else "fixed"), st.Seasonal(stochastic=moving)]
    return st.SUTSE(frame, parts, sums=sums, covariance=rng.choice(["full", "common"]))


def one_case(logs, months, seed):
    rng = np.random.default_rng([months, seed])
    model = draw_model(logs, months, rng)
    try:
        fit = model.fit()
    except st.InputError:  # some states split a tax in fixed shares
        return {"months": months}
    found, layout, parameters = [fit.params], model.layout, model.parameters
    for _ in range(20):
        sizes = 10 ** rng.uniform(-1, 0.5, len(layout.shocks))[parameters.entries[0]]
        start = parameters.to_params(sizes * rng.standard_normal(len(sizes)))
        found.append(model.fit(start, return_params=True))
    best, ours = model.smooth(max(found, key=model.loglike)), fit.nowcast()
    moves = (best.nowcast()["mean"] - ours["mean"]).abs() / (ours["upper"] - ours["lower"])
    return {"months": months, "shortfall": best.llf - fit.llf, "move": moves.max()}


def main():
    panel = st.read_confaz(common.data_folder() / "confaz.xls", since="2006-01", until="2021-12")
    logs = np.log(panel.loc[:, (panel > 0).all()])
    tasks = [(logs, months, seed) for months, count in CASES.items() for seed in range(count)]
    groups = pd.DataFrame(run_tasks(one_case, tasks)).groupby("months")
    table = {
        "fits": groups["shortfall"].count(),
        "refused": groups.size() - groups["shortfall"].count(),
        "over 0.05 short": groups["shortfall"].agg(lambda gaps: (gaps > 0.05).sum()),
        "largest shortfall": groups["shortfall"].max(),
        "largest move, in 95% widths": groups["move"].max(),
    }
    print(pd.DataFrame(table).round(2).to_string())


if __name__ == "__main__":
    main()
