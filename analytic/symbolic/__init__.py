"""Closed forms: models solved in exact numbers and in symbols."""
