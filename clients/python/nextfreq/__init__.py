"""Adaptive frequency sweeps."""
