"""Sweeps: a design of parameter points, worked through in chunks, into a folder that can be resumed."""
