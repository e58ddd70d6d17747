"""Simulation: the SimPy and compiled engines, random streams and confidence intervals."""
