"""Steady state and rational-expectations solution."""
