"""Structural time series models: components, univariate and SUTSE models, nowcasts."""
