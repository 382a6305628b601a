"""What every posterior offers: a summary, convergence checks, trace plots, ArviZ."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ssmtax.bayes.chains import Draws, Sampler, run_chains
from ssmtax.bayes.predictive import pick
from ssmtax.diagnostics import convergence
from ssmtax.errors import ConvergenceWarning, check_level
from ssmtax.parallel import Seed, spawn_seeds
from ssmtax.report import plots


class Posterior:
    """Draws from a model's posterior.

    `draws` maps the sampler's own blocks, on its standardised scale, to (chains, draws, ...)
    arrays. Every method reports in the units of the data.
    """

    def __init__(self, model: Any, draws: Draws, seed: int) -> None:
        self.model, self.draws, self.seed = model, draws, seed

    @classmethod
    def sampled(cls, model: Any, sampler: Sampler, seed: Seed, **settings: Any) -> Self:
        """Run the chains, and warn if they have not mixed. Forecasts get a stream of their own."""
        for_chains, for_forecasts = spawn_seeds(seed, 2)
        kept = run_chains(sampler, seed=for_chains, **settings)
        posterior = cls(model, kept, int(np.random.default_rng(for_forecasts).integers(2**62)))
        posterior.warn_if_unmixed(stacklevel=4)
        return posterior

    def parameters(self) -> dict[str, np.ndarray]:
        """Each scalar parameter's (chains, draws) array, by name."""
        raise NotImplementedError

    def monitored(self) -> dict[str, np.ndarray]:
        """The quantities whose chains must agree for the results to be trusted."""
        return self.parameters()

    def _pooled(self, name: str) -> np.ndarray:
        values = self.draws[name]
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def _generator(self, seed: Seed) -> np.random.Generator:
        return np.random.default_rng(spawn_seeds(self.seed if seed is None else seed, 1)[0])

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row a parameter: moments, a central interval, R-hat and effective sample sizes."""
        check_level(level)
        parameters = self.parameters()
        draws = np.stack(list(parameters.values()), axis=-1)
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
        columns = {
            "mean": draws.mean(axis=(0, 1)),
            "sd": draws.std(axis=(0, 1), ddof=1),
            "lower": lower,
            "upper": upper,
            "rhat": convergence.rhat(draws),
            "ess_bulk": convergence.ess_bulk(draws),
            "ess_tail": convergence.ess_tail(draws),
        }
        return pd.DataFrame(columns, index=pd.Index(list(parameters), name="parameter"))

    def convergence_problem(self) -> str | None:
        """A sentence on the worst of the monitored quantities, or None if the chains mixed."""
        monitored = self.monitored()
        names, draws = list(monitored), np.stack(list(monitored.values()), axis=-1)
        rhat, size = convergence.rhat(draws), convergence.ess_bulk(draws)
        faults = []
        if (rhat > convergence.RHAT_LIMIT).any():
            faults.append(f"R-hat is {np.nanmax(rhat):.3f} for {names[np.nanargmax(rhat)]}")
        if (size < convergence.ESS_FLOOR).any():
            worst = names[np.nanargmin(size)]
            faults.append(f"the effective sample size is {np.nanmin(size):.0f} for {worst}")
        return f"The chains have not mixed: {', and '.join(faults)}." if faults else None

    def warn_if_unmixed(self, stacklevel: int = 2) -> None:
        if problem := self.convergence_problem():
            remedy = "Run longer chains (raise draws or thin), or simplify the model."
            warnings.warn(f"{problem} {remedy}", ConvergenceWarning, stacklevel=stacklevel)

    def plot_trace(self, names: str | Sequence[str] | None = None) -> Figure:
        """Each chain's path; by default, for the six monitored quantities that mix worst."""
        available = self.monitored()
        if names is None:
            rhat = convergence.rhat(np.stack(list(available.values()), axis=-1))
            names = [list(available)[i] for i in np.argsort(-rhat)[:6]]
        available |= self.parameters()
        chosen = pick(names, list(available), where="the parameters")
        return plots.traces({name: available[name] for name in chosen})

    def to_arviz(self) -> Any:
        """The parameters as ArviZ's container. Needs the extra `arviz`."""
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
        # A slash would start a new group in ArviZ's tree.
        posterior = {name.replace("/", "_"): draws for name, draws in self.parameters().items()}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def __repr__(self) -> str:
        chains, draws = next(iter(self.draws.values())).shape[:2]
        return f"<{type(self).__name__}: {chains} chains of {draws} draws>"

    def _repr_html_(self) -> str:
        return self.summary().to_html(float_format="{:.4g}".format, max_rows=30)
