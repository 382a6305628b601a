"""Run several Markov chains, in parallel, with one result for one seed."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ssmtax import limits
from ssmtax.errors import check_count
from ssmtax.parallel import Seed, progress_bar, run_tasks, spawn_seeds

Draws = dict[str, np.ndarray]
# Chains report back this often, which is what moves the progress bar.
_SWEEPS_A_LEG = 1000


class Sampler(Protocol):
    """A Markov kernel. Its state is any picklable object, which `sweep` updates in place."""

    def start(self, rng: np.random.Generator) -> Any: ...

    def sweep(self, state: Any, rng: np.random.Generator) -> None: ...

    def record(self, state: Any) -> Mapping[str, np.ndarray]: ...


def _run_leg(
    sampler: Sampler, state: Any, rng: np.random.Generator, keep: Sequence[bool]
) -> tuple[Any, np.random.Generator, Draws]:
    state = sampler.start(rng) if state is None else state
    kept = {name: np.empty((sum(keep), *x.shape)) for name, x in sampler.record(state).items()}
    row = 0
    for wanted in keep:
        sampler.sweep(state, rng)
        if wanted:
            for name, value in sampler.record(state).items():
                kept[name][row] = value
            row += 1
    return state, rng, kept


def run_chains(
    sampler: Sampler,
    *,
    draws: int,
    burn: int,
    chains: int,
    thin: int = 1,
    seed: Seed = None,
    jobs: int | None = None,
    progress: bool | None = None,
) -> Draws:
    """The recorded quantities, each as (chains, draws, ...)."""
    for name, value, least in [
        ("draws", draws, 8),
        ("burn", burn, 0),
        ("chains", chains, 1),
        ("thin", thin, 1),
    ]:
        check_count(name, value, least)
    limits.check_draw_memory(chains * draws, "Ask for fewer draws.")
    generators = [np.random.default_rng(stream) for stream in spawn_seeds(seed, chains)]
    states: list[Any] = [None] * chains
    schedule = range(-burn, draws * thin)
    result: Draws = {}
    stored = 0
    with progress_bar(chains * len(schedule), "sampling", progress) as bar:
        for first in range(0, len(schedule), _SWEEPS_A_LEG):
            keep = [i >= 0 and (i + 1) % thin == 0 for i in schedule[first : first + _SWEEPS_A_LEG]]
            tasks = [(sampler, state, rng, keep) for state, rng in zip(states, generators)]
            for chain, leg in enumerate(run_tasks(_run_leg, tasks, jobs=jobs)):
                states[chain], generators[chain], kept = leg
                result = result or _allocate(kept, chains, draws)
                for name, values in kept.items():
                    result[name][chain, stored : stored + len(values)] = values
                bar.update(len(keep))
            stored += sum(keep)
    return result


def _allocate(sample: Draws, chains: int, draws: int) -> Draws:
    size = sum(int(np.prod(values.shape[1:])) for values in sample.values())
    limits.check_draw_memory(size * chains * draws, "Ask for fewer draws, and thin the chains.")
    return {name: np.empty((chains, draws, *values.shape[1:])) for name, values in sample.items()}
