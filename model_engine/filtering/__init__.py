"""Kalman filter and smoother."""
