"""Channels, their generation, rates and leakage, in plain NumPy."""
