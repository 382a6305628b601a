"""The time-varying regression on Table E.1: mixing, speed beside plain Gibbs, one-step bands."""

import common  # isort: skip
import numpy as np

import ssmtax as st
from ssmtax.diagnostics.convergence import ess_bulk, ess_tail, rhat
from ssmtax.papers import ppe2011


def everything(post):
    """Each parameter, each coefficient at each date, and four forecasts."""
    chains, draws = post.paths.shape[:2]
    parts = [*post.parameters().values(), post.paths, post.forecast(4).draws]
    return np.concatenate([part.reshape(chains, draws, -1) for part in parts], axis=-1)


def mixing(number, priors):
    post, seconds = common.timed(ppe2011.model(number, priors).sample, seed=1)
    found = everything(post)
    print(
        f"model {number}, {priors} priors: R-hat {rhat(found).max():.3f}, bulk ESS "
        f"{ess_bulk(found).min():.0f}, tail ESS {ess_tail(found).min():.0f}, {seconds:.0f} s"
    )


def main():
    for priors in ("paper", "default"):
        for number in ppe2011.MODELS:
            mixing(number, priors)

    for priors in ("paper", "default"):
        speed = {}
        for sampler, settings in [
            ("marginal", {"draws": 4000}),
            ("gibbs", {"draws": 4000, "burn": 5000, "thin": 10}),
        ]:
            post, seconds = common.timed(
                ppe2011.model(1, priors).sample, seed=1, sampler=sampler, **settings
            )
            found = everything(post)
            speed[sampler] = ess_bulk(found).min() / seconds
            print(
                f"model 1, {priors} priors, {sampler}: {speed[sampler]:.1f} effective draws a "
                f"second, R-hat {rhat(found).max():.3f}"
            )
        print(f"ratio: {speed['marginal'] / speed['gibbs']:.0f}")

    outcomes, widths = st.datasets.tax_burden()["log_ctbb"], {}
    for priors in ("paper", "default"):
        rows = []
        for quarter in outcomes.loc["2003":].index:
            post = ppe2011.model(1, priors, until=quarter - 1).sample(
                chains=2, draws=500, burn=200, seed=1
            )
            band = post.forecast(1).summary().iloc[0]
            outcome = ppe2011.data().loc[quarter, "log_ctbb"]
            rows.append((band["lower"] < outcome < band["upper"], band["upper"] - band["lower"]))
        inside, widths[priors] = np.sum(rows, axis=0)
        print(
            f"one step, 2003 to 2009, {priors} priors: {inside:.0f} of {len(rows)} inside, mean "
            f"width {widths[priors] / len(rows):.3f}"
        )
    print(f"ratio of widths: {widths['default'] / widths['paper']:.2f}")


if __name__ == "__main__":
    main()
