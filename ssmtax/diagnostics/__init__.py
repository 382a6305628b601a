"""Residual tests, outlier and break detection, and convergence of chains."""
