"""Exact solvers, closed forms and the cross-check verdict."""
