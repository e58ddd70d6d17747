"""From an operator's log to a model file."""
