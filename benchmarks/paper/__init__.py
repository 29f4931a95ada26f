"""Reproduce Liu, Gelman and Zheng, "Simulation-efficient shortest probability intervals"."""
