"""Temporal disaggregation: the Chow-Lin family, Denton, the two-step route and its pre-test."""
