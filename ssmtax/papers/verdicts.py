"""Set each published number beside ours, and judge the pair by one rule for its kind."""

import math
from decimal import Decimal
from importlib import resources
from typing import NamedTuple

import pandas as pd

VERDICTS = ["matches", "close", "differs", "misprint", "no-data"]


class Rule(NamedTuple):
    """The largest relative gaps that match and that are close, and the least size they refer to."""

    matches: float
    close: float
    least_size: float
    applies_to: str


RULES = {
    "identity": Rule(0.001, 0.01, 0, "what other printed figures imply"),
    "data": Rule(0.01, 0.05, 0, "observed values and shares; convergence statistics"),
    "forecast": Rule(0.02, 0.10, 0, "forecasts and their limits, in currency"),
    "estimate": Rule(0.05, 0.20, 0, "parameters, their limits, and measures of fit"),
    "percent": Rule(0.05, 0.20, 20, "errors and changes in percent"),
}


def rules_table() -> pd.DataFrame:
    rows = {
        kind: {
            "applies to": rule.applies_to,
            "matches": f"{rule.matches:.1%}"
            + f" or {rule.matches * rule.least_size:g} point" * bool(rule.least_size),
            "close": f"{rule.close:.0%}"
            + f" or {rule.close * rule.least_size:g} points" * bool(rule.least_size),
        }
        for kind, rule in RULES.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind")


def judge(printed: str, ours: float, kind: str, size: float = 0.0) -> str:
    """The gap beyond one unit of the last printed digit, relative to the number or to `size`."""
    if math.isnan(ours):
        return "no-data"
    rule, digit = RULES[kind], 10.0 ** int(Decimal(printed).as_tuple().exponent)
    gap = abs(ours - float(printed)) - digit
    size = max(abs(float(printed)), size, rule.least_size)
    return (
        "matches"
        if gap <= rule.matches * size
        else "close"
        if gap <= rule.close * size
        else "differs"
    )


class Comparison:
    """A paper's printed numbers. Those that never get a counterpart are `no-data`."""

    def __init__(self, paper: str) -> None:
        with (
            resources.files("ssmtax.papers")
            .joinpath("published", f"{paper}.csv")
            .open(encoding="utf-8") as file
        ):
            rows = pd.read_csv(file, dtype=str, keep_default_na=False)
        self.paper, self.rows = paper, rows.set_index(["table", "item"]).to_dict("index")

    def has(self, table: str, item: str) -> bool:
        return (table, item) in self.rows

    def items(self, table: str) -> list[str]:
        return [item for name, item in self.rows if name == table]

    def printed(self, table: str, item: str) -> float:
        return float(self.rows[table, item]["published"])

    def add(
        self, table: str, item: str, ours: float, kind: str, *, size: float = 0.0, cause: str = ""
    ) -> None:
        """`size` is the printed interval's half-width, or what an error is an error of.

        `cause` is shown if the verdict is `differs`; give one only where the report shows it.
        """
        row = self.rows[table, item]
        row |= {
            "ours": float(ours),
            "kind": kind,
            "verdict": judge(row["published"], ours, kind, size),
            "cause": cause,
        }

    def add_interval(self, table: str, name: str, ours: pd.Series, cause: str = "") -> None:
        """A posterior's `mean`, `lower` and `upper`, and Gelman and Rubin's R where printed."""
        half_width = (
            self.printed(table, f"{name} upper") - self.printed(table, f"{name} lower")
        ) / 2
        for field in ("mean", "lower", "upper"):
            self.add(
                table, f"{name} {field}", ours[field], "estimate", size=half_width, cause=cause
            )
        if self.has(table, f"{name} R"):
            self.add(table, f"{name} R", ours["gelman_rubin"], "data")

    def frame(self) -> pd.DataFrame:
        records = []
        for (table, item), row in self.rows.items():
            verdict = "misprint" if row["misprint"] else row.get("verdict", "no-data")
            cause = row["misprint"] or (verdict == "differs") * (row.get("cause") or "unexplained")
            records.append(
                (
                    self.paper,
                    table,
                    item,
                    row["published"],
                    row.get("ours", math.nan),
                    verdict,
                    row.get("kind", ""),
                    cause,
                )
            )
        return pd.DataFrame(
            records,
            columns=["paper", "table", "item", "published", "ours", "verdict", "kind", "cause"],
        )
