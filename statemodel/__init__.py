"""What a model is: its file format, expressions, units, distributions and state space."""
