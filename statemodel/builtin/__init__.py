"""The built-in models: their files, and the two chains that are written in Python."""
