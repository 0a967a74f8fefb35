"""Estimation of single equations."""
