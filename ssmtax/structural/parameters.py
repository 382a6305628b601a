"""Map between users' parameters and the optimiser's coordinates.

Each coordinate is of the order of one, and a boundary is an ordinary point: a variance is a
square, and a damping factor is exp(−x²).
"""

import numpy as np

from ssmtax.errors import InputError
from ssmtax.structural.layout import Layout, Values

_DAMPING_UNIT = 0.3
_LEAST_DAMPING = 1e-6


class Parameters:
    """The entries of each disturbance's Cholesky factor, then the cycles' frequencies and dampings.

    A diagonal covariance is reported as variances, and any other by its factor's entries.
    """

    def __init__(self, layout: Layout, ranks: dict[str, int | None], obs_units: np.ndarray) -> None:
        self.layout, self.names = layout, []
        entries, units, squared = [], [], []
        for k, shock in enumerate(layout.shocks):
            rank = ranks[shock.name] if len(shock.series) > 1 else None
            for a, i in enumerate(shock.series):
                for j in [i] if rank is None else shock.series[: min(a + 1, rank)]:
                    kind = "sigma2" if rank is None else "sqrt.var" if i == j else "sqrt.cov"
                    other = "" if i == j else f".{layout.names[j]}"
                    self.names.append(layout.qualify(f"{kind}.{shock.name}", i) + other)
                    entries.append((k, i, j))
                    units.append(shock.size * obs_units[i] / shock.block.unit)
                    squared.append(rank is None)
        self.entries = tuple(np.array(entries, dtype=int).reshape(-1, 3).T)
        self.sizes = np.array([layout.shocks[k].size for k in self.entries[0]])
        self.units, self.squared = np.array(units), np.array(squared, dtype=bool)
        self.roots = slice(0, len(entries))

        count = len(layout.index)
        self.frequency_unit = 5 / count
        self.ranges = np.array([c.frequencies(count) for c in layout.cycles.values()]).reshape(
            -1, 2
        )
        #: Each cycle's position in the parameters; absent if it is not estimated.
        self.frequency_at: dict[int, int] = {}
        self.damping_at: dict[int, int] = {}
        for c, (name, cycle) in enumerate(layout.cycles.items()):
            if self.ranges[c, 0] < self.ranges[c, 1]:
                self.frequency_at[c] = len(self.names)
                self.names.append(f"frequency.{name}")
            if cycle.stochastic:
                self.damping_at[c] = len(self.names)
                self.names.append(f"damping.{name}")
        self.frequencies, self.dampings = (
            list(self.frequency_at.values()),
            list(self.damping_at.values()),
        )
        self.bounds = np.full((len(self.names), 2), [-np.inf, np.inf])
        self.bounds[self.frequencies] = self.ranges[list(self.frequency_at)] / self.frequency_unit
        self.bounds[self.dampings] = (
            np.array([-1, 1]) * np.sqrt(-np.log(_LEAST_DAMPING)) / _DAMPING_UNIT
        )

    def of_shock(self, k: int) -> np.ndarray:
        return np.flatnonzero(self.entries[0] == k)

    def of_column(self, i: int) -> np.ndarray:
        """The entries in entry `i`'s column of its Cholesky factor, the diagonal one first."""
        shocks, _, columns = self.entries
        return np.flatnonzero((shocks == shocks[i]) & (columns == columns[i]))

    def of_cycle(self, c: int) -> list[int]:
        """A cycle's frequency and damping, where estimated, then its variances."""
        own = [at[c] for at in (self.frequency_at, self.damping_at) if c in at]
        return [*own, *self.of_shock(self.layout.cycle_shocks[c])]

    @property
    def diagonal(self) -> np.ndarray:
        return np.flatnonzero(self.entries[1] == self.entries[2])

    @property
    def reduced_rank(self) -> bool:
        """Whether some disturbance has fewer sources than series."""
        return len(self.diagonal) < sum(len(shock.series) for shock in self.layout.shocks)

    def to_params(self, x: np.ndarray) -> np.ndarray:
        params = np.array(x, dtype=float)
        params[self.roots] = (x[self.roots] * self.units) ** np.where(self.squared, 2, 1)
        params[self.frequencies] *= self.frequency_unit
        params[self.dampings] = np.exp(-((x[self.dampings] * _DAMPING_UNIT) ** 2))
        return params

    def rates(self, x: np.ndarray) -> np.ndarray:
        """Each parameter's derivative in its own coordinate."""
        rates, dampings = np.full(len(x), self.frequency_unit), self.dampings
        rates[self.roots] = self.units * np.where(self.squared, 2 * x[self.roots] * self.units, 1)
        rates[dampings] = -2 * _DAMPING_UNIT**2 * x[dampings] * self.to_params(x)[dampings]
        return rates

    def to_coordinates(self, params: np.ndarray) -> np.ndarray:
        x, roots = np.array(params, dtype=float), params[self.roots]
        x[self.roots] = np.where(self.squared, np.sqrt(np.abs(roots)), roots) / self.units
        x[self.frequencies] /= self.frequency_unit
        x[self.dampings] = self.damping_coordinate(params[self.dampings])
        return x

    @staticmethod
    def damping_coordinate(damping: np.ndarray | float) -> np.ndarray:
        return np.sqrt(np.abs(np.log(np.maximum(damping, 1e-300)))) / _DAMPING_UNIT

    def check(self, params: np.ndarray) -> None:
        low, high = np.full((2, len(params)), [[-np.inf], [np.inf]])
        low[np.flatnonzero(self.squared)] = low[self.frequencies] = low[self.dampings] = 0
        high[self.frequencies], high[self.dampings] = np.pi + 1e-9, 1
        for i in np.flatnonzero(~((low <= params) & (params <= high))):
            raise InputError(
                f"{self.names[i]} must lie in [{low[i]:g}, {high[i]:g}], not {params[i]:g}."
            )

    def factors(self, x: np.ndarray) -> np.ndarray:
        series = len(self.layout.names)
        factors = np.zeros((len(self.layout.shocks), series, series))
        factors[self.entries] = x[self.roots] * self.sizes
        return factors

    def values(self, x: np.ndarray) -> Values:
        factors = self.factors(x)
        damping, frequency = np.ones(len(self.ranges)), self.ranges[:, 0].copy()
        damping[list(self.damping_at)] = np.exp(-((x[self.dampings] * _DAMPING_UNIT) ** 2))
        frequency[list(self.frequency_at)] = x[self.frequencies] * self.frequency_unit
        return Values(factors @ factors.swapaxes(1, 2), damping, frequency)

    def gradient(self, x: np.ndarray, values: Values, by_values: Values) -> np.ndarray:
        """The chain rule, from derivatives in `values` to derivatives in `x`."""
        gradient = np.empty(len(x))
        gradient[self.roots] = (
            2 * (by_values.covariances @ self.factors(x))[self.entries] * self.sizes
        )
        gradient[self.frequencies] = (
            by_values.frequency[list(self.frequency_at)] * self.frequency_unit
        )
        by_log_damping = (by_values.damping * values.damping)[list(self.damping_at)]
        gradient[self.dampings] = -2 * _DAMPING_UNIT**2 * x[self.dampings] * by_log_damping
        return gradient
