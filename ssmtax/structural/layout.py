"""Assemble the components of one or several series into one state space, on scaled data."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import InputError
from ssmtax.statespace.augmented import System, cumulate
from ssmtax.statespace.regressors import check_not_collinear, first_dependent, without_rounding
from ssmtax.structural.components import Block, Cycle, rotation


class Shock(NamedTuple):
    """A disturbance that all of `series` have, with a covariance across them."""

    name: str
    block: Block
    series: np.ndarray
    states: np.ndarray  # (series, states moved)
    size: float


class Values(NamedTuple):
    """The hyperparameters on the scaled data, or derivatives with respect to them."""

    covariances: np.ndarray  # (shocks, series, series); a cycle's own, not its disturbance's
    damping: np.ndarray  # (cycles,)
    frequency: np.ndarray  # (cycles,)


class Layout:
    """Which state is what. Each block comes with the series that have it."""

    def __init__(
        self,
        frame: pd.DataFrame,
        blocks: list[tuple[Block, np.ndarray]],
        cycles: dict[str, Cycle],
        sums: dict[int, int],
    ) -> None:
        self.index, self.names, self.observed = frame.index, list(frame), frame.notna().to_numpy()
        self.cycles, self.sums = cycles, sums
        self.blocks = {block.name: block for block, _ in blocks}
        #: For each block, the states of each series that has it.
        self.places: dict[str, dict[int, np.ndarray]] = {}
        self.state_names: list[str] = []
        self.shocks: list[Shock] = []
        owners, units = [], []
        for block, series in blocks:
            place = self.places[block.name] = {}
            for i in series:
                place[int(i)] = len(self.state_names) + np.arange(len(block.states))
                self.state_names += [self.qualify(state, i) for state in block.states]
                owners += [i] * len(block.states)
                units += [1 / block.unit] * len(block.states)
            for name, (moved, size) in block.shocks.items():
                states = np.array([at[moved] for at in place.values()])
                self.shocks.append(Shock(name, block, series, states, size))
        self.cycle_shocks = [k for k, shock in enumerate(self.shocks) if shock.name in cycles]
        self._base = self._assemble(len(owners))
        self.state_names += [self.qualify("sum", i) for i in sums]
        self.state_owner = np.array([*owners, *sums])
        self.relative_units = np.array(units + [1.0] * len(sums))
        self._identify()

    def qualify(self, name: str, series: int) -> str:
        return name if len(self.names) == 1 else f"{name}.{self.names[series]}"

    def _assemble(self, size: int) -> System:
        design, transition = np.zeros((*self.observed.shape, size)), np.zeros((size, size))
        diffuse = np.zeros(size, dtype=bool)
        for name, block in self.blocks.items():
            for i, at in self.places[name].items():
                design[:, i, at], transition[np.ix_(at, at)] = block.design, block.transition
                diffuse[at] = block.diffuse
        zeros = np.zeros((size, size))
        return System(design, transition, zeros, zeros, np.eye(size)[:, diffuse])

    def span_ends(self, series: int) -> np.ndarray:
        """The periods at which a value of the series can be observed."""
        return (periods.positions(self.index) + 1) % self.sums.get(series, 1) == 0

    def _observe(self, system: System) -> System:
        if not self.sums:
            return system
        ends = np.column_stack([self.span_ends(i) for i in self.sums])
        return cumulate(system, list(self.sums), np.ones(ends.shape), ends)

    def _identify(self) -> None:
        """Check that the data determine every diffuse state, series by series."""
        diffuse, effects = self._base.diffuse, self._observe(self._base).diffuse_design()
        block_of = {
            int(s): name for name, place in self.places.items() for at in place.values() for s in at
        }
        states = diffuse.argmax(axis=0)
        kept, self.diffuse_counts = [], np.zeros(len(self.names), dtype=int)
        for i, name in enumerate(self.names):
            own = np.flatnonzero(self.state_owner[states] == i)
            labels = [block_of[state].removeprefix("beta.") for state in states[own]]
            columns = without_rounding(effects[self.observed[:, i], i][:, own])
            basis = diffuse[:, own]
            seasonal = np.array(
                [block_of[state].startswith("seasonal") for state in states[own]], bool
            )
            if i in self.sums and seasonal.any():
                # Sums cannot show the pattern within a span, so that part is not estimated.
                _, values, directions = np.linalg.svd(columns[:, seasonal], full_matrices=False)
                visible = np.eye(len(own))[:, seasonal] @ directions[values > 1e-8 * values[0]].T
                mix = np.hstack([np.eye(len(own))[:, ~seasonal], visible])
                columns, basis = columns @ mix, basis @ mix
                labels = [x for x, s in zip(labels, seasonal) if not s] + [
                    "seasonal"
                ] * visible.shape[1]
            self._check_series(name, i, columns, labels)
            kept.append(basis)
            self.diffuse_counts[i] = len(labels)
        self._base = self._base._replace(diffuse=np.hstack(kept))
        #: The effect of the diffuse states on each period's observation: (periods, series, d).
        self.diffuse_design = self._observe(self._base).diffuse_design()

    def _check_series(self, name: str, i: int, columns: np.ndarray, labels: list[str]) -> None:
        count = len(columns)
        needed = len(labels) + len(self.shocks) + 2 * len(self.cycles) + 2
        if count < needed:
            raise InputError(
                f"Too few observations: {name} has {count}, and this model needs {needed} "
                f"({len(labels)} of them to start its components). Use a longer sample or fewer "
                "components."
            )
        if found := first_dependent(columns):
            label, others = labels[found[0]], {labels[j] for j in found[1]}
            if label.startswith("seasonal") and ("trend" in others or others <= {label}):
                raise InputError(
                    f"Some season is never observed in {name}, so its seasonal cannot be "
                    "estimated. Use fewer harmonics, as in Seasonal(harmonics=1), or no seasonal."
                )
        check_not_collinear(columns, labels, self.index[self.observed[:, i]])

    def system(self, values: Values) -> System:
        transition = self._base.transition.copy()
        shock_cov, initial_cov = np.zeros((2, *transition.shape))
        cycle_of = {k: c for c, k in enumerate(self.cycle_shocks)}
        for k, shock in enumerate(self.shocks):
            cov, renewed = values.covariances[k][np.ix_(shock.series, shock.series)], 1.0
            if k in cycle_of:
                damping = values.damping[cycle_of[k]]
                renewed = 1 - damping**2
                for at in shock.states:
                    transition[np.ix_(at, at)] = damping * rotation(values.frequency[cycle_of[k]])
            for at in shock.states.T:
                shock_cov[np.ix_(at, at)] = renewed * cov
                initial_cov[np.ix_(at, at)] = 0 if shock.block.diffuse else cov
        changed = {"transition": transition, "shock_cov": shock_cov, "initial_cov": initial_cov}
        return self._observe(self._base._replace(**changed))

    def design_of(self, blocks: list[str]) -> np.ndarray:
        """The design of the sum of some blocks, in each single period."""
        wanted = [at for name in blocks for at in self.places[name].values()]
        design = np.zeros((*self.observed.shape, len(self.state_names)))
        for at in wanted:
            design[:, :, at] = self._base.design[:, :, at]
        return design
