"""The factor sampler beside the textbook one: sweeps, effective draws, growth with size."""

import common  # isort: skip
import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

import ssmtax as st
from ssmtax.bayes.chains import run_chains
from ssmtax.bayes.factor_gibbs import FactorGibbs
from ssmtax.diagnostics.convergence import ess_bulk, rhat
from ssmtax.papers import td1453


class Textbook(FactorGibbs):
    """TD 1453's Annex B as printed: the default smoother, and a loop over the series."""

    def sweep(self, state, rng):
        data, priors, n, k = self.data, self.priors, self.data.n, self.data.k
        if not hasattr(self, "default_smoother"):
            self.ssm = SimulationSmoother(data.y.shape[1], k, k)
            self.ssm.bind(np.ascontiguousarray(data.y))
            self.ssm["selection"], self.ssm["obs_intercept"] = np.eye(k), np.zeros(data.y.T.shape)
            self.ssm.initialize_known(np.zeros(k), priors.initial_variance * np.eye(k))
            self.default_smoother = self.ssm.simulation_smoother()
        self.ssm["design"] = state.coefficients[:, n:]
        self.ssm["obs_intercept"] = state.coefficients[:, :n] @ data.static.T
        self.ssm["obs_cov"] = np.diag(state.idiosyncratic)
        self.ssm["transition"] = np.diag(state.autoregression[:, 0])
        self.ssm["state_cov"] = np.diag(state.innovation)
        self.default_smoother.simulate(rng=rng)
        state.factors = state.processes = self.default_smoother.simulated_state.T
        self.draw_dynamics(state, rng)

        def regress(x, target, noise, prior):
            cov = np.linalg.inv(x.T @ x / noise + np.eye(x.shape[1]) / prior.variance)
            mean = cov @ (x.T @ target / noise + prior.mean / prior.variance)
            return mean + np.linalg.cholesky(cov) @ rng.standard_normal(len(mean))

        for i, y in enumerate(data.y.T):
            row, free, noise = state.coefficients[i], data.free[i, n:], state.idiosyncratic[i]
            net = y - data.static @ row[:n] - state.factors @ data.fixed[i, n:]
            row[n:][free] = regress(state.factors[:, free], net, noise, priors.loading)
            net = y - state.factors @ row[n:]
            row[:n] = regress(data.static, net, noise, priors.static)
            errors, prior = net - data.static @ row[:n], priors.idiosyncratic
            shape = prior.shape + len(y) / 2
            state.idiosyncratic[i] = (prior.scale + errors @ errors / 2) / rng.gamma(shape)

    def __reduce__(self):
        return Textbook, (self.data, self.priors)


def sweeper(kernel, model):
    sampler, rng = kernel(model.data, model.priors), np.random.default_rng(0)
    state = sampler.start(rng)
    return lambda: sampler.sweep(state, rng)


def quantities(post):
    draws, n = post.draws, post.model.data.n
    chains, length = draws["factors"].shape[:2]
    loadings = draws["coefficients"][..., n:]
    return {
        "variances": np.concatenate([draws["idiosyncratic"], draws["innovation"]], axis=-1),
        "common components": draws["factors"] @ loadings.swapaxes(-1, -2),
        "forecasts": post.forecast(11).draws.reshape(chains, length, -1),
        "loadings": loadings[..., post.model.data.free[:, n:]],
    }


def main():
    folder = common.data_folder()
    federal, macro = st.read_receita(folder / "receita.xlsx"), st.read_table(folder / "macro.csv")
    panel = td1453.build_panel(federal, macro)

    print("TD 1453's panel, 1996 to 2007, k = 5, default settings: highest R-hat")
    model = st.bayes.DynamicFactor(panel.loc[:"2007-12"], 5)
    for seed in (1, 2, 3):
        worst = {name: rhat(x).max() for name, x in quantities(model.sample(seed=seed)).items()}
        print(f"  seed {seed}:", ", ".join(f"{name} {value:.3f}" for name, value in worst.items()))

    print("The panel to 2008, 156 × 25, k = 5; four chains of 1,000 + 5,000 sweeps")
    model, speed = st.bayes.DynamicFactor(panel.loc[:"2008-12"], 5), {}
    kernels = Textbook, FactorGibbs
    for kernel, sweep in zip(
        kernels, common.best_times(*(sweeper(k, model) for k in kernels), number=100)
    ):
        sampler = kernel(model.data, model.priors)
        draws, seconds = common.timed(
            run_chains, sampler, draws=1000, thin=5, burn=1000, chains=4, seed=1
        )
        found = quantities(st.bayes.FactorPosterior(model, draws, 1))
        size = min(ess_bulk(x).min() for x in found.values())
        speed[kernel] = np.array([1 / sweep, size / seconds])
        worst = max(rhat(x).max() for x in found.values())
        print(
            f"  {kernel.__name__}: {sweep * 1e6:.0f} µs a sweep, least ESS {size:.0f} in "
            f"{seconds:.0f} s, R-hat {worst:.3f}"
        )
    sweeps, effective = speed[FactorGibbs] / speed[Textbook]
    print(f"  ratios: sweeps {sweeps:.1f}, effective draws a second {effective:.0f}")

    print("Growth, on simulated noise with k = 5")
    rng = np.random.default_rng(1)
    for periods, series in [(184, 25), (184, 459), (184, 4590), (1840, 25), (1840, 459)]:
        frame = pd.DataFrame(
            rng.normal(size=(periods, series)),
            pd.period_range("1850-01", periods=periods, freq="M"),
        )
        model = st.bayes.DynamicFactor(frame, 5, anchors=[f"y{j}" for j in range(1, 6)])
        print(
            f"  {periods} × {series}: "
            f"{common.best_time(sweeper(FactorGibbs, model), 20) * 1e6:.0f} µs a sweep"
        )


if __name__ == "__main__":
    main()
