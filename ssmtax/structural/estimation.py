"""The starts from which a structural model reaches its global optimum."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.signal import find_peaks

from ssmtax.statespace.augmented import AugmentedFilter
from ssmtax.statespace.search import Climber, Peak, distinct
from ssmtax.structural.likelihood import likelihood_for
from ssmtax.structural.parameters import Parameters

# Zero is a stationary point of a square, so no search starts nearer to it than this.
_OFF_BOUNDARY = 0.1
_FIRST_PASS = 8
# Up to this many cells, correlations can have peaks of either sign that a first pass cannot rank.
# Climbing them all triples the time, and gained nothing on larger samples.
_SMALL_SAMPLE = 180
# A covariance of reduced rank has such peaks up to this many periods, however many the series.
_SHORT_SAMPLE = 90


class Estimator:
    """Cycles join one at a time, each started at periodogram peaks and on a grid of periods."""

    def __init__(self, parameters: Parameters, y: np.ndarray, fixed: dict[int, float]) -> None:
        self.parameters, self.layout, self.y = parameters, parameters.layout, y
        self.likelihood = likelihood_for(self.layout, y)
        bounds = parameters.bounds.copy()
        for position, value in fixed.items():
            bounds[position] = value
        self.concentrate = not any(value for i, value in fixed.items() if i < parameters.roots.stop)
        self.climber = Climber(self._objective, bounds)
        self.cycle_roots = [parameters.of_shock(k) for k in self.layout.cycle_shocks]
        self.own = np.setdiff1d(parameters.diagonal, np.concatenate([[], *self.cycle_roots]))

    def _objective(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        values = self.parameters.values(x)
        loglike, gradient, _ = self.likelihood(values, self.concentrate)
        return loglike, self.parameters.gradient(x, values, gradient)

    def _rescaled(self, x: np.ndarray) -> np.ndarray:
        """`x` with the scale that was concentrated out put back."""
        x = np.clip(x, *self.climber.bounds.T)
        if self.concentrate and x[self.parameters.roots].any():
            x[self.parameters.roots] *= (
                self.likelihood(self.parameters.values(x), True).scale ** 0.5
            )
        return x

    def _plain_start(self, **sizes: float) -> np.ndarray:
        """No cycles, and each disturbance at a multiple of its typical size."""
        x = np.clip(np.zeros(len(self.parameters.names)), *self.parameters.bounds.T)
        for i in self.own:
            name = self.layout.shocks[self.parameters.entries[0][i]].name
            x[i] = sizes.get(name, sizes.get("rest", 1.0))
        return x

    def _loosened(self, x: np.ndarray) -> np.ndarray:
        x, movable = x.copy(), [*self.own, *self.parameters.dampings]
        x[movable] = np.copysign(np.maximum(np.abs(x[movable]), _OFF_BOUNDARY), x[movable])
        return x

    def _periodogram_peaks(self, x: np.ndarray, c: int, count: int) -> list[float]:
        """The frequencies at which the one-step errors of the model at `x` still swing."""
        try:
            run = AugmentedFilter(self.layout.system(self.parameters.values(x)), self.y)
        except np.linalg.LinAlgError:
            return []
        length = 8 * len(self.y)
        power = (np.abs(np.fft.rfft(run.innovations @ run.weights, length, axis=0)) ** 2).sum(
            axis=1
        )
        frequencies, (low, high) = 2 * np.pi * np.fft.rfftfreq(length), self.parameters.ranges[c]
        peaks = find_peaks(np.r_[0, power * (low <= frequencies) * (frequencies <= high), 0])[0] - 1
        return list(frequencies[peaks[np.argsort(-power[peaks])[:count]]])

    def _with_cycle(
        self, x: np.ndarray, c: int, frequency: float, damping: float, size: float
    ) -> np.ndarray:
        parameters, x = self.parameters, self._loosened(x)
        x[np.intersect1d(self.cycle_roots[c], parameters.diagonal)] = size
        if c in parameters.frequency_at:
            x[parameters.frequency_at[c]] = frequency / parameters.frequency_unit
        if c in parameters.damping_at:
            x[parameters.damping_at[c]] = parameters.damping_coordinate(damping)
        return x

    def _cycle_starts(self, x: np.ndarray, c: int) -> Iterator[np.ndarray]:
        x = x.copy()
        x[self.cycle_roots[c]] = 0
        # A flexible trend swallows long cycles, so they are also sought under a stiff one.
        stiff = x.copy()
        stiff[self.own] = self._plain_start(irregular=1.0, rest=_OFF_BOUNDARY)[self.own]
        for frequency in self._periodogram_peaks(x, c, 6):
            yield self._with_cycle(x, c, frequency, 0.99, 0.4)
        for frequency in self._periodogram_peaks(stiff, c, 4):
            yield self._with_cycle(stiff, c, frequency, 0.99, 1.0)
        low, high = self.parameters.ranges[c]
        for frequency in np.unique(np.geomspace(low, high, 13)[1::2]):
            yield self._with_cycle(stiff, c, frequency, 0.9, 1.0)

    def _plain_starts(self) -> list[np.ndarray]:
        return [
            self._plain_start(rest=0.5),
            self._plain_start(irregular=0.3, level=2.0, rest=0.2),
            self._plain_start(irregular=1.0, slope=3.0, rest=0.2),
            self._plain_start(irregular=1.0, rest=_OFF_BOUNDARY),
            self._plain_start(irregular=0.3, level=0.5, slope=0.5, rest=3.0),
        ]

    def _correlated_starts(self) -> Iterator[np.ndarray]:
        """The plain starts, with the series moving together and then against each other."""
        _, rows, columns = self.parameters.entries
        if (rows == columns).all():
            return
        for plain, sign in product(self._plain_starts(), (1, -1)):
            x = plain.copy()
            for i in self.own:
                x[self.parameters.of_column(i)[1:]] = sign * x[i]
            yield x

    def _search(self, maxiter: int) -> Peak:
        climber, cycles = self.climber, range(len(self.cycle_roots))
        keep = 1 if cycles else 3
        beam = climber.race(self._plain_starts(), _FIRST_PASS, keep, maxiter)
        reduced = self.parameters.reduced_rank and len(self.y) <= _SHORT_SAMPLE
        if reduced or self.y.size <= _SMALL_SAMPLE:
            beam += [climber.climb(start, maxiter) for start in self._correlated_starts()]
        beam = distinct(beam)[:1]
        # The first cycles were placed without the later ones, so each is then placed again.
        for c in [*cycles, *cycles] if len(cycles) > 1 else cycles:
            found = list(beam)
            for peak in beam:
                found += climber.race(
                    self._cycle_starts(self._rescaled(peak.x), c), _FIRST_PASS, 4, maxiter
                )
            beam = distinct(found)[:2]
        return max(
            [beam[0], climber.climb(self._loosened(self._rescaled(beam[0].x)), maxiter)],
            key=lambda p: p.loglike,
        )

    def run(self, start: np.ndarray | None, maxiter: int) -> tuple[np.ndarray, dict[str, Any]]:
        climber, parameters = self.climber, self.parameters
        start = self._search(maxiter).x if start is None else self._loosened(start)
        peak = climber.climb(self._rescaled(start), maxiter, 1e-8)
        groups = [parameters.of_shock(k) for k in range(len(self.layout.shocks))]
        groups += [np.array([i]) for i in [*parameters.diagonal, *parameters.dampings]]
        peak = climber.settle_on_boundary(peak, groups)
        account = {"converged": peak.converged, "fcalls": climber.evaluations}
        return self._tidy(self._rescaled(peak.x)), account

    def _tidy(self, x: np.ndarray) -> np.ndarray:
        """Give Cholesky factors positive diagonals, and put like cycles in order of period."""
        parameters, free = self.parameters, self.climber.free
        for i in parameters.diagonal:
            column = parameters.of_column(i)
            if x[i] < 0 and free[column].all():
                x[column] *= -1
        cycles = list(self.layout.cycles.values())
        for c, cycle in enumerate(cycles):
            alike = [k for k in parameters.frequency_at if cycles[k] == cycle]
            places = [parameters.of_cycle(k) for k in alike]
            if alike[:1] == [c] and len({len(at) for at in places}) == 1 and free[places].all():
                x[places] = x[places][np.argsort(-x[places][:, 0])]
        return x
