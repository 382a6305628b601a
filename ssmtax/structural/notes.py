"""What a reader of a structural model's estimates could otherwise misread."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ssmtax.structural.results import ComponentResults


def on_covariances(fit: "ComponentResults") -> Iterator[str]:
    layout = fit.model.layout
    for name, cov in fit.covariances.items():
        for series in cov.index[cov.to_numpy().diagonal() == 0]:
            label = layout.qualify(name, layout.names.index(series))
            state = "absent" if name == "irregular" or name in layout.cycles else "fixed"
            yield f"The variance of {label} is zero: the component is in effect {state}."
        moving = cov.to_numpy().diagonal() > 0
        sd = np.sqrt(cov.to_numpy().diagonal()[moving])
        rank = np.sum(np.linalg.eigvalsh(cov.loc[moving, moving] / np.outer(sd, sd)) >= 1e-9)
        if rank == 1 < len(sd):
            yield f"The {name} disturbances are perfectly correlated: a common component."
        elif rank < len(sd):
            yield f"The {name} disturbances of {len(sd)} series come from {rank} common components."


def on_cycles(fit: "ComponentResults") -> Iterator[str]:
    for name, damping, _ in _cycles_present(fit):
        if damping == 1:
            yield f"The damping of {name} is one: it is a fixed wave."
        if f"frequency.{name}" in fit.on_boundary:
            yield f"The period of {name} is at the limit of its range."


def on_seasonal_cycles(fit: "ComponentResults") -> Iterator[str]:
    """The cycles that one of the seasonal's waves mostly takes up."""
    waves = [
        wave
        for name, block in fit.model.layout.blocks.items()
        if name.startswith("seasonal")
        for wave in np.abs(np.angle(np.linalg.eigvals(block.transition)))
    ]
    for name, damping, frequency in _cycles_present(fit) if waves else []:
        share, wave = max((share_in_wave(damping, frequency, w, fit.nobs), w) for w in waves)
        if share > 0.5:
            yield (
                f"The period of {name}, {2 * np.pi / frequency:.2f}, is too near the seasonal's "
                f"wave of period {2 * np.pi / wave:.3g} for this sample to tell them apart. Read "
                "only their sum, as a seasonal that changes. To seek other cycles, bound their "
                "periods."
            )


def _cycles_present(fit: "ComponentResults") -> list[tuple[str, float, float]]:
    """The name, damping and frequency of each cycle that has any variance."""
    values = fit.scaled_values
    cycles = zip(fit.model.layout.cycles, values.damping, values.frequency)
    return [cycle for cycle in cycles if fit.covariances[cycle[0]].any(axis=None)]


def share_in_wave(damping: float, frequency: float, wave: float, count: int) -> float:
    """The expected share of a cycle's squares that a fixed wave takes up, over `count` periods."""
    lags = np.abs(np.arange(1 - count, count))
    terms = (1 - lags / count) * damping**lags * np.cos(frequency * lags) * np.cos(wave * lags)
    # The fastest wave has no sine.
    return float(terms.sum() / count * (1 if np.isclose(wave, np.pi) else 2))
