"""Plots, and text, LaTeX, Excel and HTML output."""
