"""Reading time against size: a table with as many cells as Confaz's sheet, and ten times that."""

import tempfile
from pathlib import Path

from common import best_time  # isort: skip

import numpy as np
import pandas as pd

import ssmtax as st

MONTHS, PLACES, COLUMNS = 304, 27, 30


def table(times):
    months = pd.period_range("1997-01", periods=MONTHS, freq="M").astype(str)
    places = [f"place {chr(65 + i // 26)}{chr(65 + i % 26)}" for i in range(PLACES * times)]
    index = pd.MultiIndex.from_product([months, places], names=["date", "place"])
    values = np.random.default_rng(0).lognormal(15, 2, (len(index), COLUMNS)).round(2)
    return pd.DataFrame(values, index, [f"tax {i}" for i in range(COLUMNS)]).reset_index()


with tempfile.TemporaryDirectory() as scratch:
    for ending in ("csv", "xlsx"):
        seconds = []
        for times in (1, 10):
            frame, path = table(times), Path(scratch, f"table.{ending}")
            if ending == "csv":
                frame.to_csv(path, index=False, sep=";", decimal=",")
            else:
                frame.to_excel(path, index=False)
            seconds.append(best_time(lambda path=path: st.read_table(path), repeat=2))
            print(f"{ending}, {frame.size:,} cells: {seconds[-1]:.1f} s")
        print(f"{ending}: ten times the size takes {seconds[1] / seconds[0]:.1f} times as long")
