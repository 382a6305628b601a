"""Bayesian models, sampled with statsmodels' simulation smoother."""

from ssmtax.bayes.factor import DynamicFactor
from ssmtax.bayes.factor_posterior import FactorPosterior
from ssmtax.bayes.factor_state import FactorPriors
from ssmtax.bayes.posterior import Posterior
from ssmtax.bayes.predictive import Predictive
from ssmtax.bayes.priors import HalfNormal, InverseGamma, Normal
from ssmtax.bayes.regression import TimeVaryingRegression
from ssmtax.bayes.regression_posterior import RegressionPosterior
from ssmtax.bayes.regression_state import RegressionPriors
from ssmtax.bayes.selection import Selection, select_factors, select_regressors

__all__ = [
    "DynamicFactor",
    "FactorPosterior",
    "FactorPriors",
    "HalfNormal",
    "InverseGamma",
    "Normal",
    "Posterior",
    "Predictive",
    "RegressionPosterior",
    "RegressionPriors",
    "Selection",
    "TimeVaryingRegression",
    "select_factors",
    "select_regressors",
]
