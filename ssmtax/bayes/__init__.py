"""Bayesian models, sampled with statsmodels' simulation smoother."""

from ssmtax.bayes.factor import DynamicFactor
from ssmtax.bayes.factor_posterior import FactorPosterior
from ssmtax.bayes.factor_state import FactorPriors
from ssmtax.bayes.posterior import Posterior
from ssmtax.bayes.predictive import Predictive
from ssmtax.bayes.priors import HalfNormal, InverseGamma, Normal
from ssmtax.bayes.selection import Selection, select_factors

__all__ = [
    "DynamicFactor",
    "FactorPosterior",
    "FactorPriors",
    "HalfNormal",
    "InverseGamma",
    "Normal",
    "Posterior",
    "Predictive",
    "Selection",
    "select_factors",
]
