"""Panels, hierarchies, forecast methods, scenarios, backtests and error measures."""
