"""Printed formulas, proved or refuted."""
